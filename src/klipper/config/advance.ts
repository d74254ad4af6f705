// An extruder's pressure advance, as its config sets it.
import { DEFAULT_SMOOTH_SECONDS, type Melt } from '../../core/model/extruder.js';
import { meltSchema } from '../../profile/schema.js';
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

/** The melt that Kalico's non-linear advance is tuned to cancel. Undefined if it is linear, or beyond any real hot end's. */
export function meltOf(config: ConfigValues, section: string): Melt | undefined {
  // The second is its earlier name.
  const nonlinear_offset =
    config.number(section, 'nonlinear_offset') ?? config.number(section, 'linear_offset');
  if (!nonlinear_offset) return undefined;
  return meltSchema.safeParse({
    model: config.text(section, 'pressure_advance_model'),
    linear_advance: config.number(section, 'linear_advance') ?? 0,
    nonlinear_offset,
    linearization_velocity: config.number(section, 'linearization_velocity'),
    // Kalico runs the extruder this much early, for a melt that answers as late.
    time_offset: config.number(section, 'pressure_advance_time_offset'),
  }).data;
}
