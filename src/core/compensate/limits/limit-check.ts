// Finds where a command passes its limits.
import type { BedArea } from './bed.js';
import { type KnotLimits, mostBendAt } from './knot-limits.js';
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
  const { step, bend } = limits;
  const knots: number[] = [];
  for (let k = first; k <= last; k++) {
    const stepX = x[k] - x[k - 1];
    const stepY = y[k] - y[k - 1];
    const bendX = x[k + 1] - x[k] - stepX;
    const bendY = y[k + 1] - y[k] - stepY;
    const bent2 = bendX * bendX + bendY * bendY;
    if (
      stepX * stepX + stepY * stepY > step * step ||
      (bent2 > bend * bend && bent2 > mostBendAt(stretch, k, limits) ** 2)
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
