// The speed and acceleration that the command may never exceed.
import { declareLayout } from '../math/layouts.js';
import { allowedEverywhere, configuredAxisAccels } from './axis-limits.js';
import { type Limits, limitsWith } from '../gcode/moves.js';
import type { Profile } from '../../profile/schema.js';

export interface MotorLimits {
  readonly velocity: number;
  /** In the most favourable direction. */
  readonly accel: number;
  /** Each axis's own acceleration, where either is below `accel`. */
  readonly axes?: { readonly x: number; readonly y: number };
}

declareLayout({ velocity: 0, accel: 0 });

export const NO_MOTOR_LIMITS: MotorLimits = { velocity: Infinity, accel: Infinity };

/** What a file uses of the printer. */
export type Asked = Pick<Limits, 'velocity' | 'accel' | 'macroCap'>;

export const knowsMotors = ({ motors }: Profile): boolean =>
  Boolean(motors?.max_accel ?? motors?.max_x_accel ?? motors?.max_y_accel);

/** The profile's `motors`, and where they are silent what the file asks, or else the printer's own limits. */
export function motorLimitsFor({ motors = {}, printer }: Profile, asked?: Asked): MotorLimits {
  const otherwise = motors.max_accel ?? asked?.accel ?? printer.max_accel;
  const most = Math.min(motors.max_accel ?? Infinity, asked?.macroCap?.accel ?? Infinity);
  const x = Math.min(motors.max_x_accel ?? otherwise, most);
  const y = Math.min(motors.max_y_accel ?? otherwise, most);
  const velocity = Math.min(
    motors.max_velocity ?? asked?.velocity ?? printer.max_velocity,
    asked?.macroCap?.velocity ?? Infinity,
  );
  const allowed = allowedEverywhere(printer, { velocity, accel: Math.max(x, y) });
  // Kalico caps each axis itself. Where its caps are plain ones, the lighter axis may still use its own.
  if (printer.kinematics !== 'limited_cartesian' || printer.scale_xy_accel)
    return byAxis(allowed.velocity, Math.min(x, allowed.accel), Math.min(y, allowed.accel));
  const { mostX, mostY } = configuredAxisAccels(printer);
  return byAxis(allowed.velocity, Math.min(x, mostX), Math.min(y, mostY));
}

const byAxis = (velocity: number, x: number, y: number): MotorLimits =>
  x === y ? { velocity, accel: x } : { velocity, accel: Math.max(x, y), axes: { x, y } };

export const areSameMotorLimits = (a: MotorLimits, b: MotorLimits): boolean =>
  a.velocity === b.velocity && a.accel === b.accel && a.axes?.x === b.axes?.x && a.axes?.y === b.axes?.y;

/** The acceleration that is safe in every direction. */
export const leastAccel = ({ accel, axes }: MotorLimits): number => (axes ? Math.min(axes.x, axes.y) : accel);

/** The most acceleration in the direction of a vector that keeps both axes within their own. */
export function accelAlong(motorLimits: MotorLimits, dx: number, dy: number): number {
  const { accel, axes } = motorLimits;
  if (!axes) return accel;
  const load = Math.max(Math.abs(dx) / axes.x, Math.abs(dy) / axes.y);
  return load ? Math.min(accel, Math.sqrt(dx * dx + dy * dy) / load) : leastAccel(motorLimits);
}

/**
 * Klipper brakes a move at the ACCEL in force, so using a lighter axis takes a line to raise that and one to lower it.
 * The macros work on each, which a small host cannot do on every short line. So only a sliced move this long,
 * in mm, and with this much to gain gets more than `leastAccel`.
 */
const LEAST_RAISED_MM = 8;
const LEAST_GAIN = 1.4;
/** The command wanders about the move's direction, so this part of the heavier axis is used. */
const USABLE_OF_HEAVIER = 0.9;
/** Below a move's own, accelerations are this far apart. Closer ones would save little time, for more lines. */
const LEVEL_RATIO = 1.4;

/** The acceleration that the command may have along a sliced move. */
export function accelOn(motorLimits: MotorLimits, { dx, dy }: { dx: number; dy: number }): number {
  const { accel, axes } = motorLimits;
  if (!axes) return accel;
  const least = leastAccel(motorLimits);
  const length = Math.sqrt(dx * dx + dy * dy);
  const most = Math.min(
    accel,
    Math.floor((USABLE_OF_HEAVIER * least * length) / Math.abs(axes.x < axes.y ? dx : dy)),
  );
  return length >= LEAST_RAISED_MM && most >= LEAST_GAIN * least ? most : least;
}

/** The same for one step of the command, which gets less if it has turned toward the heavier axis. */
export function accelOfStep(
  motorLimits: MotorLimits,
  sliced: { dx: number; dy: number },
  dx: number,
  dy: number,
): number {
  const accel = accelOn(motorLimits, sliced);
  const allowed = accelAlong(motorLimits, dx, dy);
  if (allowed >= accel) return accel;
  let level = leastAccel(motorLimits);
  while (LEVEL_RATIO * level <= allowed) level *= LEVEL_RATIO;
  return level;
}

/**
 * Lowers the limits to what the motor limit allows in every direction. The cruise ratio gives way, so that short moves
 * keep their peak speeds.
 */
export function capLimits(limits: Limits, motorLimits: MotorLimits): Limits {
  const accel = Math.min(limits.accel, leastAccel(motorLimits));
  if (limits.velocity <= motorLimits.velocity && limits.accel === accel) return limits;
  const minimumCruiseRatio = Math.max(1 - ((1 - limits.minimumCruiseRatio) * limits.accel) / accel, 0);
  return limitsWith(limits, {
    velocity: Math.min(limits.velocity, motorLimits.velocity),
    accel,
    minimumCruiseRatio,
  });
}
