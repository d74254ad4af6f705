// Limited-preview filtered B-splines (Duan, Yoon and Okwudire): solve a window, keep its start, slide on.
import type { Cholesky } from '../../math/cholesky.js';
import { dot } from '../../math/numbers.js';
import type { Channels, WindowCost } from './window-cost.js';

/** Slides to let the slowest error emerge, and as many again to measure its growth. */
const RADIUS_STEPS = 60;

export class RecedingWindow {
  /** The kept rows of the window's pseudo-inverse, by the channel written and then the channel read. */
  private readonly gains: { target: RowBlock; past: RowBlock }[][];
  private readonly sums = new Float64Array(BLOCK_ROWS);

  /** At most BLOCK_ROWS knots may be kept. */
  constructor(
    readonly cost: WindowCost,
    readonly windowKnots: number,
    readonly keptKnots: number,
  ) {
    const { channels } = cost;
    const factor = cost.factor(windowKnots, windowKnots);
    this.gains = cost.targetShapes.map((others, channel) => {
      const rows = Array.from({ length: keptKnots }, (_, knot) =>
        this.gainsOf(factor, knot * channels + channel),
      );
      return others.map((_, other) => ({
        target: new RowBlock(rows.map(({ target }) => target[other])),
        past: new RowBlock(rows.map(({ past }) => past[other])),
      }));
    });
  }

  private gainsOf(factor: Cholesky, row: number): { target: Float64Array[]; past: Float64Array[] } {
    const { cost, windowKnots } = this;
    const { channels, reachKnots, samplesPerKnot } = cost;
    const inverseRow = new Float64Array(factor.size).fill(1, row, row + 1);
    factor.solveInPlace(inverseRow);
    const target = cost.targetShapes.map(() => new Float64Array(windowKnots * samplesPerKnot));
    const past = cost.targetShapes.map(() => new Float64Array(reachKnots));
    for (let i = 0; i < inverseRow.length; i++) {
      const knot = Math.floor(i / channels);
      for (let other = 0; other < channels; other++) {
        const shape = cost.targetShapes[other][i % channels];
        const start = knot * samplesPerKnot;
        const count = Math.min(shape.length, target[other].length - start);
        for (let k = 0; k < count; k++) target[other][start + k] += inverseRow[i] * shape[k];
        for (let j = knot; j < reachKnots; j++) {
          past[other][j] -=
            inverseRow[i] * cost.entry(knot, i % channels, j - reachKnots, other, windowKnots);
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

  /** How much a disturbance grows with each slide, by power iteration. Below 1 the recursion is stable. */
  spectralRadius(): number {
    const { reachKnots, samplesPerKnot, targetShapes } = this.cost;
    const length = reachKnots + this.keptKnots;
    const state = targetShapes.map((_, channel) =>
      new Float64Array(length).map((_, k) => Math.sin((k + channel + 1) ** 2)),
    );
    const still = targetShapes.map(() => new Float64Array((reachKnots + this.windowKnots) * samplesPerKnot));
    let logGrowth = 0;
    for (let step = -RADIUS_STEPS; step < RADIUS_STEPS; step++) {
      this.slide(state, still, reachKnots);
      for (const values of state) values.copyWithin(0, this.keptKnots).fill(0, reachKnots);
      const size = Math.sqrt(state.reduce((sum, values) => sum + dot(values, values), 0));
      if (!size) return 0;
      for (const values of state) for (let k = 0; k < reachKnots; k++) values[k] /= size;
      if (step >= 0) logGrowth += Math.log(size);
    }
    return Math.exp(logGrowth / RADIUS_STEPS);
  }
}

/** A window of `windowKnots`, or a longer one if the recursion needs that to be stable. */
export function stableWindow(
  cost: WindowCost,
  windowKnots: number,
  keptKnots: number,
): RecedingWindow | undefined {
  // About twice the paper's minimum.
  const longest = 2 * (cost.reachKnots + keptKnots);
  for (let knots = windowKnots; ; knots = Math.min(Math.ceil(1.6 * knots), longest)) {
    const window = new RecedingWindow(cost, knots, keptKnots);
    if (window.spectralRadius() < 1) return window;
    if (knots >= longest) return undefined;
  }
}

// Up to eight rows of a matrix, stored for the fastest product with a vector.

export const BLOCK_ROWS = 8;

export class RowBlock {
  /** A plain array, which Node 20 reads a quarter faster than a typed one. */
  private readonly columns: number[] = [];

  constructor(rows: readonly Float64Array[]) {
    for (let j = 0; j < rows[0].length; j++)
      for (let i = 0; i < BLOCK_ROWS; i++) this.columns.push(i < rows.length ? rows[i][j] : 0);
  }

  /** Adds to `sums` each row's product with the values from `start` on. Eight sums at once keep the processor busy. */
  addProduct(values: Float64Array, start: number, sums: Float64Array): void {
    const { columns } = this;
    // prettier-ignore
    let s0 = 0, s1 = 0, s2 = 0, s3 = 0, s4 = 0, s5 = 0, s6 = 0, s7 = 0;
    for (let j = 0, count = columns.length >> 3; j < count; j++) {
      const value = values[start + j];
      // The mask lets the engine drop its overflow checks.
      const at = (j & 0xffffff) << 3;
      s0 += columns[at] * value;
      s1 += columns[at + 1] * value;
      s2 += columns[at + 2] * value;
      s3 += columns[at + 3] * value;
      s4 += columns[at + 4] * value;
      s5 += columns[at + 5] * value;
      s6 += columns[at + 6] * value;
      s7 += columns[at + 7] * value;
    }
    sums[0] += s0;
    sums[1] += s1;
    sums[2] += s2;
    sums[3] += s3;
    sums[4] += s4;
    sums[5] += s5;
    sums[6] += s6;
    sums[7] += s7;
  }
}
