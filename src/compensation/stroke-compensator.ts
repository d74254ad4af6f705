// Computes the command for each stroke, a chunk at a time, and slows the stroke where the command needs it.
import type { Move, TimedMove } from '../motion/steps.js';
import type { PathSamples } from '../motion/stroke-sampler.js';
import type { Profile } from '../profile/schema.js';
import { Bed, type BedArea } from './bed.js';
import type { Ceiling } from './ceiling.js';
import { InverseByHeight } from './inverse-by-height.js';
import type { MachineInverse } from './inverse-design.js';
import { limitPeaks } from './limit-peaks.js';
import { Slack } from './slack.js';
import { CAPACITY, SETTLED, StrokeTarget } from './stroke-target.js';

/** Knots settled at a time. */
const CHUNK = 768;
/** Solved and checked beyond a chunk, so that a slowdown never has to reach back into settled motion. */
const MARGIN = 96;

/** Klipper keeps time only if its own ramps have a little acceleration to spare. */
const FITTED_ACCEL = 0.9;
/** About one microstep. Less than this beyond the bed is trimmed when the move is written. */
const TRIMMED_MM = 0.01;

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
  ceiling: Ceiling;
  area: BedArea;
}

export class StrokeCompensator {
  /** The time added by slowing down, and the most that the last resort moved the command. */
  slowedSeconds = 0;
  worstDeviationMm = 0;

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
    this.slack.record(seconds, this.settledKnots * this.inverses.knotSeconds);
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
      Math.max(...this.inverse.windows.map((window) => window.windowKnots + window.keptKnots)) + 2;
  }

  /** Settles one chunk, or all that is left of a stroke that ends at `lastSeconds`. */
  private advance(lastSeconds: number): void {
    const { path, sampler, slowdowns } = this.target;
    const { knotSeconds } = this.inverses;
    const [x, y] = this.command;
    const ceiling = this.ceiling();
    const limits = { step: ceiling.velocity * knotSeconds, bend: ceiling.accel * knotSeconds ** 2 };
    const horizon = SETTLED + CHUNK + MARGIN;
    const { originX, originY } = sampler.move(path.moveIndex[SETTLED]).settings;
    for (;;) {
      const sampled = this.target.fill(
        horizon + this.previewKnots,
        horizon,
        lastSeconds,
        this.inverse.errorFilters,
      );
      const endsStroke = sampled <= horizon;
      const solved = endsStroke ? sampled : horizon;
      for (const values of [path.x, path.y])
        values.fill(values[sampled], sampled, solved + this.previewKnots);
      this.solve(solved, endsStroke);

      const checked = endsStroke ? solved : solved - MARGIN / 4;
      const area: BedArea = [
        this.bed.rangeAround(0, originX, path.x.subarray(SETTLED, solved + 1)),
        this.bed.rangeAround(1, originY, path.y.subarray(SETTLED, solved + 1)),
      ];
      const open = { x, y, from: SETTLED + 1, to: solved };
      this.inverse.limitFit.refit(open, checked, {
        step: 0.999 * limits.step,
        bend: FITTED_ACCEL * limits.bend,
      });
      const faults = this.faultTimes(checked, limits.step, limits.bend, area);
      if (faults.length && slowdowns.deepen(faults)) continue;
      if (faults.length) this.lastResort(solved, ceiling, area);

      const last = endsStroke ? solved : SETTLED + CHUNK;
      const moveAt = (index: number): Move => sampler.move(index);
      const startsStroke = this.settledKnots === 0;
      this.onChunk({
        x,
        y,
        path,
        moveAt,
        first: SETTLED,
        last,
        startsStroke,
        endsStroke,
        knotSeconds,
        ceiling,
        area,
      });
      return this.settle(last, endsStroke);
    }
  }

  /** Fills the command up to knot `end`, where it comes to rest if the stroke ends. */
  private solve(end: number, endsStroke: boolean): void {
    let channel = 0;
    for (const window of this.inverse.windows) {
      const coefficients = this.coefficients.slice(channel, channel + window.cost.channels);
      const targets = [this.target.path.x, this.target.path.y].slice(
        channel,
        (channel += window.cost.channels),
      );
      const slideUntil = endsStroke ? end - 1 - window.finishKnots : end;
      let at = SETTLED;
      for (; at < slideUntil; at += window.keptKnots) window.slide(coefficients, targets, at);
      if (!endsStroke) continue;
      const rest = targets.map((target) => target[end]);
      window.finish(coefficients, targets, at, end - 1, rest);
      coefficients.forEach((values, i) => values.fill(rest[i], end - 1, end + 2));
    }
  }

  /** The sliced times at which the command is too fast, accelerates too hard or leaves the bed. */
  private faultTimes(last: number, step: number, bend: number, area: BedArea): number[] {
    const [x, y] = this.command;
    const [[left, right], [front, back]] = area;
    const times: number[] = [];
    for (let k = SETTLED; k <= last; k++) {
      const stepX = x[k] - x[k - 1];
      const stepY = y[k] - y[k - 1];
      const bendX = x[k + 1] - x[k] - stepX;
      const bendY = y[k + 1] - y[k] - stepY;
      const isWithin =
        stepX * stepX + stepY * stepY <= step * step &&
        bendX * bendX + bendY * bendY <= bend * bend &&
        Math.max(left - x[k], x[k] - right, front - y[k], y[k] - back) <= TRIMMED_MM;
      if (!isWithin) times.push(this.target.secondsAt(k));
    }
    return times;
  }

  /** For what is left at the slowest pace. The emitter's bounds and Klipper's planner are the hard check behind it. */
  private lastResort(last: number, ceiling: Ceiling, area: BedArea): void {
    const [x, y] = this.command.map((values) => values.subarray(SETTLED - 1, last + 2));
    let deviation = limitPeaks(x, y, this.inverses.knotSeconds, ceiling);
    [x, y].forEach((values, axis) => {
      for (const value of values)
        deviation = Math.max(deviation, area[axis][0] - value, value - area[axis][1]);
    });
    this.worstDeviationMm = Math.max(this.worstDeviationMm, deviation);
  }

  private settle(last: number, endsStroke: boolean): void {
    const { target } = this;
    if (target.slowdowns.pace) {
      const sliced = target.secondsAt(last) - target.secondsAt(SETTLED);
      this.slowedSeconds += (last - SETTLED) * this.inverses.knotSeconds - sliced;
    }
    this.settledKnots += last - SETTLED;
    if (endsStroke) return target.clear();
    for (const values of this.command) values.copyWithin(0, last - SETTLED, last + 1);
    target.settle(last, last + MARGIN);
    this.useInverseAt(target.path.z[SETTLED]);
  }
}
