// Finds where a command passes its limits.
import type { BedArea } from './bed.js';
import { type KnotLimits, mostAccelAt } from './knot-limits.js';
import type { OpenStretch } from './open-stretch.js';

/** About one microstep. Less than this beyond the bed is trimmed when the move is written. */
const TRIMMED_MM = 0.01;

/** The knots from `first` to `last` at which the command is too fast or accelerates too hard. */
export function overdrivenKnots(
  stretch: OpenStretch,
  first: number,
  last: number,
  limits: KnotLimits,
): number[] {
  const { x, y } = stretch;
  const { velocity, accel } = limits;
  const knots: number[] = [];
  for (let k = first; k <= last; k++) {
    const velocityX = x[k] - x[k - 1];
    const velocityY = y[k] - y[k - 1];
    const accelX = x[k + 1] - x[k] - velocityX;
    const accelY = y[k + 1] - y[k] - velocityY;
    const accel2 = accelX * accelX + accelY * accelY;
    if (
      velocityX * velocityX + velocityY * velocityY > velocity * velocity ||
      (accel2 > accel * accel && accel2 > mostAccelAt(stretch, k, limits) ** 2)
    )
      knots.push(k);
  }
  return knots;
}

export function mmOffBed({ x, y }: OpenStretch, knot: number, area: BedArea): number {
  return Math.max(area[0][0] - x[knot], x[knot] - area[0][1], area[1][0] - y[knot], y[knot] - area[1][1]);
}

export function knotsOffBed(stretch: OpenStretch, area: BedArea): number[] {
  const knots: number[] = [];
  for (let k = stretch.from; k <= stretch.lastChecked; k++)
    if (mmOffBed(stretch, k, area) > TRIMMED_MM) knots.push(k);
  return knots;
}
