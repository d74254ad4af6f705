// The motor limits in the command's own units, which are mm and knots.
import { type MotorLimits, accelAlong, accelOfStep, leastAccel } from '../../plan/motor-limits.js';
import type { OpenStretch } from './open-stretch.js';

export interface KnotLimits {
  velocity: number;
  /** What any knot may have. With per-axis motor limits, `mostAccelAt` may allow more. */
  accel: number;
  motorLimits: MotorLimits;
}

export function knotLimits(motorLimits: MotorLimits, knotSeconds: number): KnotLimits {
  return {
    velocity: motorLimits.velocity * knotSeconds,
    accel: leastAccel(motorLimits) * knotSeconds ** 2,
    motorLimits,
  };
}

/** An acceleration must suit the axes in its own direction, and Klipper holds it to the limits of the two moves as well. */
export function mostAccelAt(
  { x, y, to, slicedAt }: OpenStretch,
  k: number,
  { accel, motorLimits }: KnotLimits,
): number {
  if (!motorLimits.axes) return accel;
  const [beforeX, beforeY, afterX, afterY] = [
    x[k] - x[k - 1],
    y[k] - y[k - 1],
    x[k + 1] - x[k],
    y[k + 1] - y[k],
  ];
  const allowed = Math.min(
    accelAlong(motorLimits, afterX - beforeX, afterY - beforeY),
    accelOfStep(motorLimits, slicedAt(k), beforeX, beforeY),
    accelOfStep(motorLimits, slicedAt(Math.min(k + 1, to)), afterX, afterY),
  );
  return (accel * allowed) / leastAccel(motorLimits);
}
