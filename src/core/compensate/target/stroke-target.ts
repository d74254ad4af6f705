// The nozzle's target at each knot of a stroke: the sliced path, slowed where needed and then retimed.
import { PathSamples, StrokeSampler } from './stroke-sampler.js';
import type { ErrorFilter } from './error-filter.js';
import { Retimer } from './retimer.js';
import { Slowdowns } from './slowdowns.js';

/** The last settled knot is always at this index, with room for the longest past that a solver reads. */
export const SETTLED = 700;
export const CAPACITY = 4096;
/** Settled knots whose ringing the retiming allows for, and knots at rest that it looks at around a stroke. */
const REMEMBERED = 96;
const AT_REST = 6;
/** Retiming never holds the nozzle to less than this part of its pace. */
const LEAST_PACE = 0.2;

/** How far to sample: to the last knot of the preview, or to the one that reaches `lastSeconds` if that is sooner. */
export interface Reach {
  /** Knots beyond this are only a preview, so they are left as they are. */
  lastRetimed: number;
  lastPreviewed: number;
  lastSeconds: number;
}

export class StrokeTarget {
  readonly sampler = new StrokeSampler();
  private readonly slowdowns = new Slowdowns();
  /** After retiming. */
  readonly path = new PathSamples(CAPACITY);
  /** Before it. */
  private readonly steady = new PathSamples(CAPACITY);
  private readonly retimer: Retimer;
  /** In knots. The earlier copy is what the previous chunk found, and where each attempt at this one starts. */
  private readonly shift = new Float64Array(CAPACITY);
  private readonly earlierShift = new Float64Array(CAPACITY);
  private remembered = 0;
  private alongCost = 0;

  constructor(private readonly knotSeconds: number) {
    this.retimer = new Retimer(CAPACITY, knotSeconds);
  }

  get isSlowed(): boolean {
    return this.slowdowns.pace !== undefined;
  }

  /** Slows one step further around each of these rising knots. Returns false if none can be. */
  slowAround(knots: readonly number[]): boolean {
    return knots.length > 0 && this.slowdowns.deepen(knots.map((knot) => this.secondsAt(knot)));
  }

  /** The sliced time of a knot, before retiming. */
  secondsAt(knot: number): number {
    return this.steady.slicedSeconds[knot];
  }

  /** Starts a stroke whose first move has been added, `leadSeconds` before the nozzle sets off. */
  begin(leadSeconds: number, alongCost: number): void {
    this.alongCost = alongCost;
    this.remembered = AT_REST;
    const from = SETTLED - AT_REST;
    this.steady.slicedSeconds.fill(-leadSeconds, from, SETTLED + 1);
    this.steady.moveIndex[from] = 0;
    this.sampler.sample(this.steady, from, SETTLED);
    this.path.slicedSeconds[SETTLED] = -leadSeconds;
    this.path.moveIndex[SETTLED] = 0;
    this.earlierShift.fill(0, from);
  }

  /** Returns the last knot sampled. */
  fill({ lastRetimed, lastPreviewed, lastSeconds }: Reach, filters: readonly ErrorFilter[]): number {
    const { steady, path, shift, knotSeconds } = this;
    const { pace } = this.slowdowns;
    const times = steady.slicedSeconds;
    let end = SETTLED;
    for (; end < lastPreviewed && times[end] < lastSeconds; end++)
      times[end + 1] = times[end] + knotSeconds * (pace ? pace(times[end]) : 1);
    times.fill(times[end], end, end + AT_REST + 1);
    const known = Math.min(end, lastRetimed) + AT_REST;
    this.sampler.sample(steady, SETTLED, known);

    const from = SETTLED - this.remembered;
    shift.set(this.earlierShift.subarray(from, Math.max(end, known) + 1), from);
    this.retimer.improve(shift, steady, filters, this.alongCost, {
      counted: { first: from + 3, last: known - 4 },
      free: { first: SETTLED + 1, last: known - AT_REST - 1 },
    });
    const retimed = path.slicedSeconds;
    for (let k = SETTLED + 1; k < end; k++) {
      const step = 0.5 * (times[k + 1] - times[k - 1]);
      retimed[k] = Math.min(
        Math.max(times[k] + shift[k] * step, retimed[k - 1] + LEAST_PACE * step),
        times[end],
      );
    }
    retimed[end] = times[end];
    this.sampler.sample(path, SETTLED, end);
    return end;
  }

  /** Makes `knot` the last settled one. What was found for the knots up to `lastRetimed` is kept as a first guess. */
  settle(knot: number, lastRetimed: number): void {
    const { steady, path } = this;
    this.remembered = REMEMBERED;
    steady.copy(SETTLED - REMEMBERED, knot - REMEMBERED, knot);
    path.copy(SETTLED, knot, knot);
    this.earlierShift.fill(0).set(this.shift.subarray(knot - REMEMBERED, lastRetimed), SETTLED - REMEMBERED);
    const passed = Math.min(steady.moveIndex[SETTLED], path.moveIndex[SETTLED]);
    this.sampler.forget(passed);
    steady.moveIndex[SETTLED] -= passed;
    path.moveIndex[SETTLED] -= passed;
    this.slowdowns.settleUpTo(steady.slicedSeconds[SETTLED]);
  }

  clear(): void {
    this.sampler.clear();
    this.slowdowns.clear();
  }
}
