// Computes the command for each stroke, a chunk at a time, and slows the stroke where the command needs it.
import type { Move, TimedMove } from '../motion/steps.js';
import type { PathSamples } from '../motion/stroke-sampler.js';
import type { Profile } from '../profile/schema.js';
import { Bed, type BedArea } from './limits/bed.js';
import type { Ceiling } from './limits/ceiling.js';
import { InverseByHeight } from './inverse/inverse-by-height.js';
import type { MachineInverse } from './inverse/inverse-design.js';
import { knotsOffBed, mmOffBed, overdrivenKnots } from './limits/limit-check.js';
import type { OpenStretch } from './limits/limit-fit.js';
import { limitPeaks } from './limits/limit-peaks.js';
import { Slack } from './target/slack.js';
import { CAPACITY, SETTLED, StrokeTarget } from './target/stroke-target.js';

/** Knots settled at a time. */
const CHUNK = 768;
/** Solved and checked beyond a chunk, so that a slowdown never has to reach back into settled motion. */
const MARGIN = 96;

/**
 * Refitting a peak this far over the acceleration limit would bend the path too much, so it is slowed first.
 * A print that has already grown puts up with more. Next to a standstill, refitting always does better.
 */
const GROSS_PEAK = 1.4;
const GROSS_PEAK_WHEN_LATE = 2;
const STANDSTILL_KNOTS = 4;

/** Command points, one per knot. Those after `first` up to `last` are new, and two more on either side are valid. */
export interface CommandChunk {
  x: Float64Array;
  y: Float64Array;
  path: PathSamples;
  moveAt(index: number): Move;
  first: number;
  last: number;
  startsStroke: boolean;
  endsStroke: boolean;
  knotSeconds: number;
  alternatingGain: number;
  ceiling: Ceiling;
  area: BedArea;
}

export class StrokeCompensator {
  /** The time added by slowing down, and the most that the last resort moved the command. */
  slowedSeconds = 0;
  worstDeviationMm = 0;
  /** Knots that even the last resort left over the limits, where Klipper's planner will run late instead. */
  unresolvedPeaks = 0;

  private readonly inverses: InverseByHeight;
  private readonly bed: Bed;
  private readonly slack = new Slack();
  private readonly target: StrokeTarget;
  private readonly command = [new Float64Array(CAPACITY), new Float64Array(CAPACITY)];
  // A coefficient's shape begins one knot before its own.
  private readonly coefficients = this.command.map((values) => values.subarray(1));
  private inverse!: MachineInverse;
  private previewKnots = 0;
  private settledKnots = 0;

  constructor(
    profile: Profile,
    private readonly ceiling: () => Ceiling,
    private readonly onChunk: (chunk: CommandChunk) => void,
    warn: (message: string) => void,
  ) {
    this.inverses = new InverseByHeight(profile);
    this.target = new StrokeTarget(this.inverses.knotSeconds);
    this.bed = new Bed(profile, warn);
  }

  /** The time added to the strokes so far, at their ends and by slowing down. */
  get addedSeconds(): number {
    return this.slack.addedSeconds;
  }

  /** How many moves are held. None between strokes. */
  get heldMoves(): number {
    return this.target.sampler.queuedMoves;
  }

  /** Takes a move that has X or Y in it. */
  add(timed: TimedMove): void {
    const { target } = this;
    target.sampler.add(timed);
    if (this.heldMoves === 1) this.begin(timed.move);
    const { knotSeconds } = this.inverses;
    while (
      target.sampler.seconds >
      target.secondsAt(SETTLED) + (CHUNK + MARGIN + this.previewKnots) * knotSeconds
    ) {
      this.advance(Infinity);
    }
  }

  /** Ends the stroke with the command at rest on the sliced position. */
  finish(): void {
    if (!this.heldMoves) return;
    const { seconds, lastMove } = this.target.sampler;
    const lastSeconds = seconds + this.slack.tailSeconds(lastMove);
    while (this.heldMoves) this.advance(lastSeconds);
  }

  private begin(first: Move): void {
    const { x, y, z } = first;
    this.command[0].fill(x, 0, SETTLED + 1);
    this.command[1].fill(y, 0, SETTLED + 1);
    this.target.begin(this.slack.leadSeconds(first));
    this.settledKnots = 0;
    this.useInverseAt(z);
  }

  /** The new inverse takes the settled command as its past, so a change of model causes no jump. */
  private useInverseAt(z: number): void {
    this.inverse = this.inverses.at(z);
    this.previewKnots =
      Math.max(
        ...this.inverse.windows.map(
          (window) => Math.max(window.windowKnots, window.cost.reachKnots) + window.keptKnots,
        ),
      ) + 2;
  }

  /** Settles one chunk, or all that is left of a stroke that ends at `lastSeconds`. */
  private advance(lastSeconds: number): void {
    const { path, sampler } = this.target;
    const { knotSeconds } = this.inverses;
    const { errorFilters, alternatingGain } = this.inverse;
    const [x, y] = this.command;
    const horizon = SETTLED + CHUNK + MARGIN;
    const { originX, originY } = sampler.move(path.moveIndex[SETTLED]).settings;
    const startsStroke = this.settledKnots === 0;
    for (;;) {
      const sampled = this.target.fill(horizon + this.previewKnots, horizon, lastSeconds, errorFilters);
      const endsStroke = sampled <= horizon;
      const to = endsStroke ? sampled : horizon;
      for (const values of [path.x, path.y]) values.fill(values[sampled], sampled, to + this.previewKnots);
      this.solve(to, endsStroke);
      const area: BedArea = [
        this.bed.rangeAround(0, originX, path.x.subarray(SETTLED, to + 1)),
        this.bed.rangeAround(1, originY, path.y.subarray(SETTLED, to + 1)),
      ];
      const stretch = {
        x,
        y,
        path,
        from: SETTLED + 1,
        to,
        startsAtRest: startsStroke,
        endsAtRest: endsStroke,
      };
      if (!this.bringWithinLimits(stretch, area)) continue;

      const [first, last] = [SETTLED, endsStroke ? to : SETTLED + CHUNK];
      const moveAt = (index: number): Move => sampler.move(index);
      const machine = { knotSeconds, alternatingGain, ceiling: this.ceiling(), area };
      this.onChunk({ x, y, path, moveAt, first, last, startsStroke, endsStroke, ...machine });
      return this.settle(last, endsStroke);
    }
  }

  /** Returns false if that took slowing down, after which the stretch must be compensated again. */
  private bringWithinLimits(stretch: OpenStretch, area: BedArea): boolean {
    const { target } = this;
    const { knotSeconds } = this.inverses;
    const ceiling = this.ceiling();
    const limits = { step: ceiling.velocity * knotSeconds, bend: ceiling.accel * knotSeconds ** 2 };
    const last = stretch.endsAtRest ? stretch.to : stretch.to - MARGIN / 4;
    const slow = (knots: number[]): boolean => target.slowdowns.deepen(knots.map((k) => target.secondsAt(k)));

    const gross = {
      step: Infinity,
      bend: limits.bend * (this.slack.isAmple ? GROSS_PEAK : GROSS_PEAK_WHEN_LATE),
    };
    if (slow(overdrivenKnots(stretch, SETTLED + STANDSTILL_KNOTS, last - STANDSTILL_KNOTS, gross)))
      return false;
    this.inverse.limitFit.refit(stretch, last, limits);
    const overdriven = overdrivenKnots(stretch, SETTLED, last, limits);
    const offBed = knotsOffBed(stretch, last, area);
    if (slow(overdriven) || slow(offBed)) return false;

    // What the slowest pace leaves. Behind this come the hard checks: the emitter's bounds and Klipper's planner.
    const deviations = offBed.map((k) => mmOffBed(stretch, k, area));
    if (overdriven.length) {
      const [x, y] = this.command.map((values) => values.subarray(SETTLED - 1, stretch.to + 2));
      deviations.push(limitPeaks(x, y, knotSeconds, ceiling));
      this.unresolvedPeaks += overdrivenKnots(
        stretch,
        SETTLED,
        Math.min(last, SETTLED + CHUNK),
        limits,
      ).length;
    }
    this.worstDeviationMm = Math.max(this.worstDeviationMm, ...deviations);
    return true;
  }

  /** Fills the command up to knot `end`, where it comes to rest if the stroke ends. */
  private solve(end: number, endsStroke: boolean): void {
    let channel = 0;
    for (const [i, window] of this.inverse.windows.entries()) {
      const ending = this.inverse.endings[i];
      const coefficients = this.coefficients.slice(channel, channel + window.cost.channels);
      const targets = [this.target.path.x, this.target.path.y].slice(
        channel,
        (channel += window.cost.channels),
      );
      const slideUntil = endsStroke ? end - 1 - ending.mostKnots : end;
      let at = SETTLED;
      for (; at < slideUntil; at += window.keptKnots) window.slide(coefficients, targets, at);
      if (!endsStroke) continue;
      const rest = targets.map((target) => target[end]);
      ending.finish(coefficients, targets, at, end - 1, rest);
      coefficients.forEach((values, j) => values.fill(rest[j], end - 1, end + 2));
    }
  }

  private settle(last: number, endsStroke: boolean): void {
    const { target } = this;
    const commandSeconds = (last - SETTLED) * this.inverses.knotSeconds;
    const [from, to] = [target.secondsAt(SETTLED), target.secondsAt(last)];
    if (target.slowdowns.pace) this.slowedSeconds += commandSeconds - (to - from);
    this.slack.record(Math.min(to, target.sampler.seconds) - Math.max(from, 0), commandSeconds);
    this.settledKnots += last - SETTLED;
    if (endsStroke) return target.clear();
    for (const values of this.command) values.copyWithin(0, last - SETTLED, last + 1);
    target.settle(last, last + MARGIN);
    this.useInverseAt(target.path.z[SETTLED]);
  }
}
