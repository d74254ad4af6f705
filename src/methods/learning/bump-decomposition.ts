// Writes a path as a sum of shifted copies of one cubic B-spline, a "bump": whole, or block by block (Liu, 2017).
// Weight j belongs to the bump that is centred on knot j - 1, the first one to reach past sample 0.
import { UnringError } from '../../core/errors.js';
import { uniformBSpline } from '../../core/math/b-spline.js';

/** How many bumps overlap at any sample. */
const OVERLAP = 4;
const OVERHANG = OVERLAP - 1;

/** One bump, from the start of its four knot spans. */
export function cubicBump(samplesPerKnot: number): Float64Array {
  if (!Number.isInteger(samplesPerKnot) || samplesPerKnot < OVERLAP)
    throw new UnringError(`Give samplesPerKnot as a whole number of at least ${OVERLAP}.`);
  return uniformBSpline(3, samplesPerKnot);
}

/** Sums copies of `shape`, one per weight. Each begins `leadSamples` before its bump does. */
export function sumOfShifts(
  weights: ArrayLike<number>,
  shape: Float64Array,
  samplesPerKnot: number,
  length: number,
  leadSamples = 0,
): Float64Array {
  const sum = new Float64Array(length);
  for (let j = 0; j < weights.length; j++) {
    const start = (j - OVERHANG) * samplesPerKnot - leadSamples;
    const end = Math.min(start + shape.length, length);
    for (let i = Math.max(start, 0); i < end; i++) sum[i] += weights[j] * shape[i - start];
  }
  return sum;
}

/** The least-squares weights for a whole path. One that ends between knots is held until the next. */
export function fitBumps(path: ArrayLike<number>, samplesPerKnot: number): Float64Array {
  const bump = cubicBump(samplesPerKnot);
  if (!path.length) return new Float64Array(0);
  const spans = Math.max(1, Math.ceil((path.length - 1) / samplesPerKnot));
  const projections = new Float64Array(spans + OVERHANG);
  const bands = Array.from({ length: OVERLAP }, () => new Float64Array(projections.length));
  for (let i = 0; i <= spans * samplesPerKnot; i++) {
    const first = Math.min(Math.floor(i / samplesPerKnot), spans - 1);
    const height = (j: number): number => bump[i - (j - OVERHANG) * samplesPerKnot] ?? 0;
    for (let j = first; j < first + OVERLAP; j++) {
      projections[j] += height(j) * path[Math.min(i, path.length - 1)];
      for (let other = j; other < first + OVERLAP; other++) bands[other - j][j] += height(j) * height(other);
    }
  }
  return solveBanded(bands, projections);
}

/**
 * The same weights for a path that arrives in blocks. Each block's remainder is fitted behind `paddingKnots`
 * of zeros, and its weights are added to the earlier ones. The difference from `fitBumps` shrinks by 0.535
 * per knot of padding. Blocks should be much longer than a knot span.
 */
export class BumpStream {
  private readonly bump: Float64Array;
  /** Weights that the next block may still change. The last three overhang what has been fitted. */
  private open: number[] = [];
  /** From the last fitted sample on. */
  private waiting: number[] = [];

  constructor(
    private readonly samplesPerKnot: number,
    private readonly paddingKnots = 12,
  ) {
    this.bump = cubicBump(samplesPerKnot);
    if (!Number.isInteger(paddingKnots) || paddingKnots < OVERHANG)
      throw new UnringError(`Give paddingKnots as a whole number of at least ${OVERHANG}.`);
  }

  /** Takes the next samples, and returns the weights that are now final. */
  push(block: ArrayLike<number>): number[] {
    this.waiting = this.waiting.concat(Array.from(block));
    const spans = Math.floor((this.waiting.length - 1) / this.samplesPerKnot);
    if (spans < this.paddingKnots) return [];
    this.fit(this.waiting.slice(0, spans * this.samplesPerKnot + 1));
    this.waiting = this.waiting.slice(spans * this.samplesPerKnot);
    return this.open.splice(0, this.open.length - this.paddingKnots);
  }

  /** Says that the path is over, and returns the remaining weights. */
  end(): number[] {
    const { waiting, samplesPerKnot } = this;
    if (waiting.length > 1 || !this.open.length) {
      while (waiting.length && (waiting.length - 1) % samplesPerKnot)
        waiting.push(waiting[waiting.length - 1]);
      this.fit(waiting);
    }
    this.waiting = [];
    return this.open.splice(0);
  }

  private fit(samples: readonly number[]): void {
    const { open, samplesPerKnot } = this;
    if (!open.length) {
      this.open = Array.from(fitBumps(samples, samplesPerKnot));
      return;
    }
    const spill = sumOfShifts(open.slice(-OVERHANG), this.bump, samplesPerKnot, samples.length);
    const padding = this.paddingKnots * samplesPerKnot;
    const remainder = new Float64Array(padding + samples.length);
    for (let i = 1; i < samples.length; i++) remainder[padding + i] = samples[i] - spill[i];
    const added = fitBumps(remainder, samplesPerKnot).subarray(OVERHANG);
    this.open = Array.from(added, (weight, j) => weight + (open[j] ?? 0));
  }
}

/**
 * Solves a symmetric, positive definite banded system in time proportional to its size.
 * `bands[d][i]` is the entry in row i and column i + d. Both arguments are overwritten; returns `values`.
 */
function solveBanded(bands: readonly Float64Array[], values: Float64Array): Float64Array {
  const reach = (row: number): number => Math.min(bands.length, values.length - row);
  for (let row = 0; row < values.length; row++) {
    for (let below = 1; below < reach(row); below++) {
      const factor = bands[below][row] / bands[0][row];
      for (let d = below; d < reach(row); d++) bands[d - below][row + below] -= factor * bands[d][row];
      values[row + below] -= factor * values[row];
    }
  }
  for (let row = values.length - 1; row >= 0; row--) {
    for (let d = 1; d < reach(row); d++) values[row] -= bands[d][row] * values[row + d];
    values[row] /= bands[0][row];
  }
  return values;
}
