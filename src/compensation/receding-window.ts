// Limited-preview filtered B-splines (Duan, Yoon and Okwudire): solve a window, keep its start, slide on.
import { Cholesky } from '../math/cholesky.js';
import { BLOCK_ROWS, RowBlock } from '../math/row-block.js';
import type { WindowCost } from './window-cost.js';

const RADIUS_STEPS = 120;

/** One array per channel. Coefficient `j`'s shape begins at target sample `j * samplesPerKnot`. */
type Channels = readonly Float64Array[];

export class RecedingWindow {
  private readonly factor: Cholesky;
  /** The kept rows of the window's pseudo-inverse, by the channel written and then the channel read. */
  private readonly gains: { target: RowBlock; past: RowBlock }[][];
  private readonly sums = new Float64Array(BLOCK_ROWS);
  private readonly scratch: Float64Array;
  /** By channel pair, the cost's cross terms with the `reachKnots` coefficients before, oldest first. */
  private readonly pastTerms: Float64Array[][];

  /** At most BLOCK_ROWS knots may be kept. */
  constructor(
    readonly cost: WindowCost,
    readonly windowKnots: number,
    readonly keptKnots: number,
  ) {
    const { channels, reachKnots } = cost;
    this.factor = new Cholesky(windowKnots * channels, (i, j) =>
      cost.entry(Math.floor(i / channels), i % channels, Math.floor(j / channels), j % channels, windowKnots),
    );
    this.scratch = new Float64Array(this.factor.size);
    this.gains = cost.targetShapes.map((others, channel) => {
      const rows = Array.from({ length: keptKnots }, (_, knot) => this.gainsOf(knot * channels + channel));
      return others.map((_, other) => ({
        target: new RowBlock(rows.map(({ target }) => target[other])),
        past: new RowBlock(rows.map(({ past }) => past[other])),
      }));
    });
    this.pastTerms = cost.targetShapes.map((row, channel) =>
      row.map((_, other) =>
        new Float64Array(reachKnots).map((_, j) => cost.entry(reachKnots, channel, j, other)),
      ),
    );
  }

  /** The most coefficients that `finish` can take: those whose whole response fits in the window. */
  get finishKnots(): number {
    return this.windowKnots - this.cost.reachKnots;
  }

  private gainsOf(row: number): { target: Float64Array[]; past: Float64Array[] } {
    const { cost, windowKnots, scratch } = this;
    const { channels, reachKnots, samplesPerKnot } = cost;
    scratch.fill(0)[row] = 1;
    this.factor.solveInPlace(scratch);
    const target = cost.targetShapes.map(() => new Float64Array(windowKnots * samplesPerKnot));
    const past = cost.targetShapes.map(() => new Float64Array(reachKnots));
    for (let i = 0; i < scratch.length; i++) {
      const knot = Math.floor(i / channels);
      for (let other = 0; other < channels; other++) {
        const shape = cost.targetShapes[other][i % channels];
        const start = knot * samplesPerKnot;
        const count = Math.min(shape.length, target[other].length - start);
        for (let k = 0; k < count; k++) target[other][start + k] += scratch[i] * shape[k];
        for (let j = knot; j < reachKnots; j++) {
          past[other][j] -= scratch[i] * cost.entry(knot, i % channels, j - reachKnots, other, windowKnots);
        }
      }
    }
    return { target, past };
  }

  /** Sets `keptKnots` coefficients from `at` on, given those before and a window of the target. */
  slide(coefficients: Channels, targets: Channels, at: number): void {
    const { channels, reachKnots, samplesPerKnot } = this.cost;
    const { sums, keptKnots } = this;
    for (let channel = 0; channel < channels; channel++) {
      for (let i = 0; i < BLOCK_ROWS; i++) sums[i] = 0;
      for (let other = 0; other < channels; other++) {
        const { target, past } = this.gains[channel][other];
        target.addProduct(targets[other], at * samplesPerKnot, sums);
        past.addProduct(coefficients[other], at - reachKnots, sums);
      }
      const written = coefficients[channel];
      for (let i = 0; i < keptKnots; i++) written[at + i] = sums[i];
    }
  }

  /** Sets the coefficients from `at` up to `end`, given that the command then rests at `rest` for good. */
  finish(coefficients: Channels, targets: Channels, at: number, end: number, rest: readonly number[]): void {
    const { channels, reachKnots, samplesPerKnot, targetShapes } = this.cost;
    const { scratch } = this;
    const count = (end - at) * channels;
    for (let i = 0; i < count; i++) {
      const ahead = Math.floor(i / channels);
      const channel = i % channels;
      scratch[i] = 0;
      for (let other = 0; other < channels; other++) {
        scratch[i] += dot(
          targetShapes[other][channel],
          targets[other],
          (at + ahead) * samplesPerKnot,
          rest[other],
          0,
        );
        scratch[i] -= dot(
          this.pastTerms[channel][other],
          coefficients[other],
          at + ahead - reachKnots,
          rest[other],
          ahead,
        );
      }
    }
    this.factor.solveInPlace(scratch, count);
    for (let i = 0; i < count; i++) {
      coefficients[i % channels][at + Math.floor(i / channels)] = rest[i % channels] + scratch[i];
    }
  }

  /**
   * The cheapest change, among `count` neighbouring coefficients of one channel, that raises the product
   * of those coefficients with `direction`.
   */
  cheapestChange(channel: number, direction: Float64Array): Float64Array {
    const { channels } = this.cost;
    this.scratch.fill(0);
    direction.forEach((value, i) => (this.scratch[i * channels + channel] = value));
    this.factor.solveInPlace(this.scratch, direction.length * channels);
    return direction.map((_, i) => this.scratch[i * channels + channel]);
  }

  /** How much a disturbance grows with each slide, by power iteration. Below 1 the recursion is stable. */
  spectralRadius(steps = RADIUS_STEPS): number {
    const { reachKnots, samplesPerKnot, targetShapes } = this.cost;
    const length = reachKnots + this.keptKnots;
    const state = targetShapes.map((_, channel) =>
      new Float64Array(length).map((_, k) => Math.sin((k + channel + 1) ** 2)),
    );
    const still = targetShapes.map(() => new Float64Array((reachKnots + this.windowKnots) * samplesPerKnot));
    let logGrowth = 0;
    for (let step = -steps; step < steps; step++) {
      this.slide(state, still, reachKnots);
      for (const values of state) values.copyWithin(0, this.keptKnots).fill(0, reachKnots);
      const size = Math.sqrt(state.reduce((sum, values) => sum + dot(values, values, 0, 0, 0), 0));
      if (!size) return 0;
      for (const values of state) for (let k = 0; k < reachKnots; k++) values[k] /= size;
      if (step >= 0) logGrowth += Math.log(size);
    }
    return Math.exp(logGrowth / steps);
  }
}

/** The sum of `weights[k] * (values[start + k] - origin)`, leaving out the last `skipped` weights. */
function dot(
  weights: Float64Array,
  values: Float64Array,
  start: number,
  origin: number,
  skipped: number,
): number {
  let sum = 0;
  for (let k = 0, count = weights.length - skipped; k < count; k++)
    sum += weights[k] * (values[start + k] - origin);
  return sum;
}

/** The paper's shortest window plus `spareKnots`, lengthened until the recursion is stable. */
export function stableWindow(
  cost: WindowCost,
  keptKnots: number,
  spareKnots: number,
): RecedingWindow | undefined {
  const shortest = cost.reachKnots + keptKnots + spareKnots;
  for (const stretch of [1, 1.3, 1.7, 2.5]) {
    const window = new RecedingWindow(cost, Math.ceil(shortest * stretch), keptKnots);
    if (window.spectralRadius(40) < 1) return window;
  }
  return undefined;
}
