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
/** A travel need only arrive, so it keeps less in hand. */
const USABLE_TRAVEL_ACCEL = 0.9;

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

/** The same for a travel that the file asks more of, given the ceiling for printing moves. */
export function travelCeiling({ velocity, accel }: Ceiling): Ceiling {
  return { velocity, accel: (accel * USABLE_TRAVEL_ACCEL) / USABLE_ACCEL };
}

/** Lowers the limits to the ceiling. The cruise ratio gives way, so that short moves keep their peak speeds. */
export function capLimits(limits: Limits, ceiling: Ceiling): Limits {
  if (limits.velocity <= ceiling.velocity && limits.accel <= ceiling.accel) return limits;
  const accel = Math.min(limits.accel, ceiling.accel);
  const minimumCruiseRatio = Math.max(1 - ((1 - limits.minimumCruiseRatio) * limits.accel) / accel, 0);
  return { ...limits, velocity: Math.min(limits.velocity, ceiling.velocity), accel, minimumCruiseRatio };
}
