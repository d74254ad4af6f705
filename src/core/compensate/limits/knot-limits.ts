// The ceiling in the command's own units: a step is a speed in mm per knot, and a bend an acceleration.
import { type Ceiling, accelAlong, accelOfStep, leastAccel } from '../../plan/motor-limits.js';
import type { OpenStretch } from './open-stretch.js';

export interface KnotLimits {
  step: number;
  /** What any knot may have. With per-axis ceilings, `mostBendAt` may allow more. */
  bend: number;
  ceiling: Ceiling;
}

export function knotLimits(ceiling: Ceiling, knotSeconds: number): KnotLimits {
  return { step: ceiling.velocity * knotSeconds, bend: leastAccel(ceiling) * knotSeconds ** 2, ceiling };
}

/** A bend must suit the axes in its own direction, and Klipper holds it to the limits of the two moves as well. */
export function mostBendAt(
  { x, y, to, slicedAt }: OpenStretch,
  k: number,
  { bend, ceiling }: KnotLimits,
): number {
  if (!ceiling.axes) return bend;
  const [beforeX, beforeY, afterX, afterY] = [
    x[k] - x[k - 1],
    y[k] - y[k - 1],
    x[k + 1] - x[k],
    y[k + 1] - y[k],
  ];
  const accel = Math.min(
    accelAlong(ceiling, afterX - beforeX, afterY - beforeY),
    accelOfStep(ceiling, slicedAt(k), beforeX, beforeY),
    accelOfStep(ceiling, slicedAt(Math.min(k + 1, to)), afterX, afterY),
  );
  return (bend * accel) / leastAccel(ceiling);
}
