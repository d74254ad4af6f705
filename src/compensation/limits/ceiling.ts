// The speed and acceleration that the command may never exceed.
import { allowedEverywhere } from '../../motion/axis-limits.js';
import { type Limits, limitsWith } from '../../motion/steps.js';
import type { Profile } from '../../profile/schema.js';

export interface Ceiling {
  readonly velocity: number;
  /** In the most favourable direction. */
  readonly accel: number;
  /** Each axis's own acceleration, where either is below `accel`. */
  readonly axes?: { readonly x: number; readonly y: number };
}

/** What a file uses of the printer. */
export type Asked = Pick<Limits, 'velocity' | 'accel' | 'macroCap'>;

export const knowsMotors = ({ motors }: Profile): boolean =>
  Boolean(motors?.max_accel ?? motors?.max_x_accel ?? motors?.max_y_accel);

/** The profile's `motors`, and where they are silent what the file asks, or else the printer's own limits. */
export function ceilingFor({ motors = {}, printer }: Profile, asked?: Asked): Ceiling {
  const otherwise = motors.max_accel ?? asked?.accel ?? printer.max_accel;
  const most = Math.min(motors.max_accel ?? Infinity, asked?.macroCap?.accel ?? Infinity);
  const [x, y] = [motors.max_x_accel, motors.max_y_accel].map((own) => Math.min(own ?? otherwise, most));
  const velocity = Math.min(
    motors.max_velocity ?? asked?.velocity ?? printer.max_velocity,
    asked?.macroCap?.velocity ?? Infinity,
  );
  const allowed = allowedEverywhere(printer, { velocity, accel: Math.max(x, y) });
  // Kalico caps each axis itself. Where its caps are plain ones, the lighter axis may still use its own.
  if (printer.kinematics !== 'limited_cartesian' || printer.scale_xy_accel)
    return byAxis(allowed.velocity, Math.min(x, allowed.accel), Math.min(y, allowed.accel));
  const { max_x_accel: mostX = printer.max_accel, max_y_accel: mostY = printer.max_accel } = printer;
  return byAxis(allowed.velocity, Math.min(x, mostX), Math.min(y, mostY));
}

const byAxis = (velocity: number, x: number, y: number): Ceiling =>
  x === y ? { velocity, accel: x } : { velocity, accel: Math.max(x, y), axes: { x, y } };

export const isSameCeiling = (a: Ceiling, b: Ceiling): boolean =>
  a.velocity === b.velocity && a.accel === b.accel && a.axes?.x === b.axes?.x && a.axes?.y === b.axes?.y;

/** The acceleration that is safe in every direction. */
export const leastAccel = ({ accel, axes }: Ceiling): number => (axes ? Math.min(axes.x, axes.y) : accel);

/** The most acceleration in the direction of a vector that keeps both axes within their own. */
export function accelAlong(ceiling: Ceiling, dx: number, dy: number): number {
  const { accel, axes } = ceiling;
  if (!axes) return accel;
  const load = Math.max(Math.abs(dx) / axes.x, Math.abs(dy) / axes.y);
  return load ? Math.min(accel, Math.sqrt(dx * dx + dy * dy) / load) : leastAccel(ceiling);
}

/**
 * Lowers the limits to what the ceiling allows in every direction. The cruise ratio gives way, so that short moves
 * keep their peak speeds.
 */
export function capLimits(limits: Limits, ceiling: Ceiling): Limits {
  const accel = Math.min(limits.accel, leastAccel(ceiling));
  if (limits.velocity <= ceiling.velocity && limits.accel === accel) return limits;
  const minimumCruiseRatio = Math.max(1 - ((1 - limits.minimumCruiseRatio) * limits.accel) / accel, 0);
  return limitsWith(limits, {
    velocity: Math.min(limits.velocity, ceiling.velocity),
    accel,
    minimumCruiseRatio,
  });
}
