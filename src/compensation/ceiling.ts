// The speed, acceleration and bed area that the command may never exceed.
import type { Limits } from '../motion/steps.js';
import type { Profile } from '../profile/schema.js';

export interface Ceiling {
  readonly velocity: number;
  readonly accel: number;
}

/** The part of the ceiling that the nozzle's own motion may use. The rest is for compensation. */
const USABLE_VELOCITY = 0.97;
const USABLE_ACCEL = 0.8;

/** The profile's `motors`; without it the printer's own limits, or the file's where it asks for more. */
export function ceilingFor({ motors, printer }: Profile, asked?: Limits): Ceiling {
  return {
    velocity: motors?.max_velocity ?? Math.max(printer.max_velocity, asked?.velocity ?? 0),
    accel: motors?.max_accel ?? Math.max(printer.max_accel, asked?.accel ?? 0),
  };
}

/** The most that a path may ask of the nozzle and still leave room to compensate it. */
export function targetCeiling({ velocity, accel }: Ceiling): Ceiling {
  return { velocity: USABLE_VELOCITY * velocity, accel: USABLE_ACCEL * accel };
}

export function capLimits(limits: Limits, ceiling: Ceiling): Limits {
  if (limits.velocity <= ceiling.velocity && limits.accel <= ceiling.accel) return limits;
  return {
    ...limits,
    velocity: Math.min(limits.velocity, ceiling.velocity),
    accel: Math.min(limits.accel, ceiling.accel),
  };
}
