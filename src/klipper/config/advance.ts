// An extruder's pressure advance, as its config sets it.
import { DEFAULT_SMOOTH_SECONDS } from '../../core/model/pressure-advance.js';
import type { ConfigValues } from './values.js';

interface Advance {
  pressure_advance: number;
  pressure_advance_smooth_time: number;
}

/** Klipper's defaults, the same in every version and fork, stand in for what is not written. */
export function advanceOf(config: ConfigValues, section: string): Advance {
  return {
    pressure_advance: config.number(section, 'pressure_advance') ?? 0,
    pressure_advance_smooth_time:
      config.number(section, 'pressure_advance_smooth_time') ?? DEFAULT_SMOOTH_SECONDS,
  };
}
