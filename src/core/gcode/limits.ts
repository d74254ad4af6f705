// The planner's limits: as configured, and as commands and macros change them.
import type { Profile } from '../../profile/schema.js';
import { type Limits, limitsWith } from './moves.js';

/** Each limit's name in SET_VELOCITY_LIMIT and in printer.cfg. */
export const LIMIT_NAMES = [
  { key: 'velocity', parameter: 'VELOCITY', option: 'max_velocity' },
  { key: 'accel', parameter: 'ACCEL', option: 'max_accel' },
  { key: 'squareCornerVelocity', parameter: 'SQUARE_CORNER_VELOCITY', option: 'square_corner_velocity' },
  { key: 'minimumCruiseRatio', parameter: 'MINIMUM_CRUISE_RATIO', option: 'minimum_cruise_ratio' },
  { key: 'accelToDecel', parameter: 'ACCEL_TO_DECEL', option: 'max_accel_to_decel' },
] as const;

const [VELOCITY, ACCEL, CORNER, RATIO, ACCEL_TO_DECEL] = LIMIT_NAMES;

export type LimitName = (typeof LIMIT_NAMES)[number];

export function configuredLimits({ printer }: Profile): Limits {
  return {
    velocity: printer.max_velocity,
    accel: printer.max_accel,
    squareCornerVelocity: printer.square_corner_velocity,
    minimumCruiseRatio: printer.minimum_cruise_ratio,
    accelToDecel: printer.max_accel_to_decel ?? printer.max_accel * (1 - printer.minimum_cruise_ratio),
    macroCap: undefined,
  };
}

/** Lets short moves use the whole acceleration, on any firmware. */
export const withoutCruiseLimit = (limits: Omit<Limits, 'minimumCruiseRatio' | 'accelToDecel'>): Limits => ({
  velocity: limits.velocity,
  accel: limits.accel,
  squareCornerVelocity: limits.squareCornerVelocity,
  minimumCruiseRatio: 0,
  accelToDecel: limits.accel,
  macroCap: limits.macroCap,
});

/** The limits once those that `given` has a value for are set, or nothing if Klipper would reject one. */
export function limitsAfter(
  before: Limits,
  given: (name: LimitName) => number | undefined,
  { firmware }: Profile,
): Limits | undefined {
  const newVelocity = given(VELOCITY);
  const newAccel = given(ACCEL);
  const newCorner = given(CORNER);
  const newRatio = given(RATIO);
  const newAccelToDecel = given(ACCEL_TO_DECEL);
  const velocity = newVelocity ?? before.velocity;
  const accel = newAccel ?? before.accel;
  const squareCornerVelocity = newCorner ?? before.squareCornerVelocity;
  const accelToDecel = newAccelToDecel ?? before.accelToDecel;
  const converted =
    firmware?.cruise === 'both' && newAccelToDecel ? 1 - Math.min(1, newAccelToDecel / accel) : undefined;
  const minimumCruiseRatio = newRatio ?? converted ?? before.minimumCruiseRatio;
  if (Math.min(velocity, accel, accelToDecel) <= 0 || squareCornerVelocity < 0) return undefined;
  if (minimumCruiseRatio < 0 || minimumCruiseRatio >= 1) return undefined;
  const after = {
    velocity,
    accel,
    squareCornerVelocity,
    minimumCruiseRatio,
    accelToDecel,
    macroCap: undefined,
  };
  // A macro's cap lasts until something else sets that limit.
  const { macroCap } = before;
  const cap = macroCap && {
    macro: macroCap.macro,
    velocity: newVelocity === undefined ? macroCap.velocity : Infinity,
    accel: newAccel === undefined ? macroCap.accel : Infinity,
  };
  return cap && Math.min(cap.velocity, cap.accel) < Infinity ? limitsWith(after, { macroCap: cap }) : after;
}
