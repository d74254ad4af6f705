// Brings a command within the motors' limits and the bed, by the mildest means that will do.
import type { BedArea } from './bed.js';
import type { MotorLimits } from '../../plan/motor-limits.js';
import { knotLimits } from './knot-limits.js';
import { knotsOffBed, mmOffBed, overdrivenKnots } from './limit-check.js';
import type { LimitFit } from './limit-fit.js';
import type { OpenStretch } from './open-stretch.js';

/**
 * Refitting a peak this far over the acceleration limit would bend the path too much, so it is slowed first.
 * Next to a standstill, refitting always does better.
 */
const GROSS_PEAK = 1.4;
const STANDSTILL_KNOTS = 4;

export interface Bounds {
  motorLimits: MotorLimits;
  area: BedArea;
  fit: LimitFit;
}

export class CommandLimiter {
  /** The furthest that the slowest pace left the command off the bed, which the emitter then trims. */
  worstDeviationMm = 0;
  /** Knots that the slowest pace left over the limits, where Klipper's planner will run late instead. */
  unresolvedPeaks = 0;

  constructor(
    private readonly knotSeconds: number,
    /** Slows the target around these knots. Returns false if there are none, or all are at the slowest pace. */
    private readonly slowAround: (knots: number[]) => boolean,
  ) {}

  /** Returns false if that took slowing down, after which the stretch must be compensated again. */
  limit(stretch: OpenStretch, { motorLimits, area, fit }: Bounds): boolean {
    const limits = knotLimits(motorLimits, this.knotSeconds);
    const first = stretch.from - 1;
    const last = stretch.lastChecked;

    const gross = { motorLimits, velocity: Infinity, accel: limits.accel * GROSS_PEAK };
    if (this.slowAround(overdrivenKnots(stretch, first + STANDSTILL_KNOTS, last - STANDSTILL_KNOTS, gross)))
      return false;

    fit.refit(stretch, limits);
    const overdriven = overdrivenKnots(stretch, first, last, limits);
    const offBed = knotsOffBed(stretch, area);
    if (this.slowAround(overdriven) || this.slowAround(offBed)) return false;

    // What the slowest pace leaves. Behind this come the hard checks: the emitter's bounds and Klipper's planner.
    this.unresolvedPeaks += overdriven.filter((k) => k <= stretch.lastKept).length;
    for (const k of offBed)
      this.worstDeviationMm = Math.max(this.worstDeviationMm, mmOffBed(stretch, k, area));
    return true;
  }
}
