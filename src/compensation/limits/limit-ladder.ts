// Brings a command within the motors' limits and the bed, by the mildest means that will do.
import type { BedArea } from './bed.js';
import { type Ceiling, leastAccel } from './ceiling.js';
import { knotLimits } from './knot-limits.js';
import { knotsOffBed, mmOffBed, overdrivenKnots } from './limit-check.js';
import type { LimitFit, OpenStretch } from './limit-fit.js';
import { limitPeaks } from './limit-peaks.js';

/**
 * Refitting a peak this far over the acceleration limit would bend the path too much, so it is slowed first.
 * A print that has already grown puts up with more. Next to a standstill, refitting always does better.
 */
const GROSS_PEAK = 1.4;
const GROSS_PEAK_WHEN_LATE = 2;
const STANDSTILL_KNOTS = 4;

export interface Bounds {
  ceiling: Ceiling;
  area: BedArea;
  fit: LimitFit;
  /** Whether the print has grown by as much as it can afford. */
  isLate: boolean;
}

export class LimitLadder {
  /** The most that the last resort moved the command. */
  worstDeviationMm = 0;
  /** Knots that even the last resort left over the limits, where Klipper's planner will run late instead. */
  unresolvedPeaks = 0;

  constructor(
    private readonly knotSeconds: number,
    /** Slows the target around these knots. Returns false if there are none, or all are at the slowest pace. */
    private readonly slowAround: (knots: number[]) => boolean,
  ) {}

  /** Returns false if that took slowing down, after which the stretch must be compensated again. */
  climb(stretch: OpenStretch, { ceiling, area, fit, isLate }: Bounds): boolean {
    const { knotSeconds } = this;
    const limits = knotLimits(ceiling, knotSeconds);
    const [first, last] = [stretch.from - 1, stretch.lastChecked];

    const gross = {
      ceiling,
      step: Infinity,
      bend: limits.bend * (isLate ? GROSS_PEAK_WHEN_LATE : GROSS_PEAK),
    };
    if (this.slowAround(overdrivenKnots(stretch, first + STANDSTILL_KNOTS, last - STANDSTILL_KNOTS, gross)))
      return false;

    fit.refit(stretch, limits);
    const overdriven = overdrivenKnots(stretch, first, last, limits);
    const offBed = knotsOffBed(stretch, area);
    if (this.slowAround(overdriven) || this.slowAround(offBed)) return false;

    // What the slowest pace leaves. Behind this come the hard checks: the emitter's bounds and Klipper's planner.
    const deviations = offBed.map((k) => mmOffBed(stretch, k, area));
    if (overdriven.length) {
      const [x, y] = [stretch.x, stretch.y].map((values) => values.subarray(first - 1, stretch.to + 2));
      deviations.push(
        limitPeaks(x, y, knotSeconds, { velocity: ceiling.velocity, accel: leastAccel(ceiling) }),
      );
      this.unresolvedPeaks += overdrivenKnots(stretch, first, stretch.lastKept, limits).length;
    }
    this.worstDeviationMm = Math.max(this.worstDeviationMm, ...deviations);
    return true;
  }
}
