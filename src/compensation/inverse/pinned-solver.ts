// The same least squares as the receding window, for a few coefficients whose neighbours are all fixed.
import type { Cholesky } from '../../math/cholesky.js';
import type { Channels, WindowCost } from './window-cost.js';

export class PinnedSolver {
  /** The cost is the same at every knot, so the leading blocks of one factor serve every length. */
  private readonly factor: Cholesky;
  private readonly scratch: Float64Array;
  /** By channel pair, the cost's cross terms with the `reachKnots` coefficients before, oldest first. */
  private readonly pastTerms: Float64Array[][];

  constructor(
    readonly cost: WindowCost,
    readonly mostKnots: number,
  ) {
    const { reachKnots } = cost;
    this.factor = cost.factor(mostKnots, Infinity);
    this.scratch = new Float64Array(this.factor.size);
    this.pastTerms = cost.targetShapes.map((row, channel) =>
      row.map((_, other) =>
        new Float64Array(reachKnots).map((_, j) => cost.entry(reachKnots, channel, j, other)),
      ),
    );
  }

  /** Sets the coefficients from `at` up to `end`, given that the command and the target then rest at `rest`. */
  finish(coefficients: Channels, targets: Channels, at: number, end: number, rest: readonly number[]): void {
    const { channels, reachKnots, samplesPerKnot, targetShapes } = this.cost;
    const { scratch, pastTerms } = this;
    const count = (end - at) * channels;
    for (let i = 0; i < count; i++) {
      const ahead = Math.floor(i / channels);
      const channel = i % channels;
      scratch[i] = 0;
      for (let other = 0; other < channels; other++) {
        const shape = targetShapes[other][channel];
        const past = pastTerms[channel][other];
        scratch[i] += offsetDot(
          shape,
          Math.min(shape.length, (end + 1 - at - ahead) * samplesPerKnot),
          targets[other],
          (at + ahead) * samplesPerKnot,
          rest[other],
        );
        scratch[i] -= offsetDot(
          past,
          reachKnots - ahead,
          coefficients[other],
          at + ahead - reachKnots,
          rest[other],
        );
      }
    }
    this.factor.solveInPlace(scratch, count);
    for (let i = 0; i < count; i++) {
      coefficients[i % channels][at + Math.floor(i / channels)] = rest[i % channels] + scratch[i];
    }
  }

  /** The cheapest change to some neighbouring coefficients of one channel that raises their product with `direction`. */
  cheapestChange(channel: number, direction: Float64Array): Float64Array {
    const { channels } = this.cost;
    this.scratch.fill(0);
    direction.forEach((value, i) => (this.scratch[i * channels + channel] = value));
    this.factor.solveInPlace(this.scratch, direction.length * channels);
    return direction.map((_, i) => this.scratch[i * channels + channel]);
  }
}

/** The sum over the first `count` weights of `weights[k] * (values[start + k] - origin)`. */
function offsetDot(
  weights: Float64Array,
  count: number,
  values: Float64Array,
  start: number,
  origin: number,
): number {
  let sum = 0;
  for (let k = 0; k < count; k++) sum += weights[k] * (values[start + k] - origin);
  return sum;
}
