// The speed and acceleration that the command may never exceed, and how much of them the nozzle may use.
import type { Limits } from '../../motion/steps.js';
import type { Profile } from '../../profile/schema.js';

export interface Ceiling {
  readonly velocity: number;
  readonly accel: number;
}

/** The profile's `motors`; without it the printer's own limits, or the file's where it asks for more. */
export function ceilingFor({ motors, printer }: Profile, asked?: Limits): Ceiling {
  return {
    velocity: motors?.max_velocity ?? Math.max(printer.max_velocity, asked?.velocity ?? 0),
    accel: motors?.max_accel ?? Math.max(printer.max_accel, asked?.accel ?? 0),
  };
}

/** Lowers the limits to the ceiling. The cruise ratio gives way, so that short moves keep their peak speeds. */
export function capLimits(limits: Limits, ceiling: Ceiling): Limits {
  if (limits.velocity <= ceiling.velocity && limits.accel <= ceiling.accel) return limits;
  const accel = Math.min(limits.accel, ceiling.accel);
  const minimumCruiseRatio = Math.max(1 - ((1 - limits.minimumCruiseRatio) * limits.accel) / accel, 0);
  return { ...limits, velocity: Math.min(limits.velocity, ceiling.velocity), accel, minimumCruiseRatio };
}
