// The same least squares as the receding window, for a few coefficients whose neighbours are all fixed.
import type { Cholesky } from '../../math/cholesky.js';
import { type Channels, ENDLESS, type WindowCost } from './window-cost.js';

/** The last knot, and the two beyond it that are read. */
const RESTING_KNOTS = 3;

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
    this.factor = cost.factor(mostKnots, ENDLESS);
    this.scratch = new Float64Array(this.factor.size);
    this.pastTerms = cost.targetShapes.map((row, channel) =>
      row.map((_, other) =>
        new Float64Array(reachKnots).map((_, j) => cost.entry(reachKnots, channel, j, other)),
      ),
    );
  }

  /** Sets the coefficients from `at` up to `end`, and a few more at rest: where the target stays from the next knot on. */
  finish(coefficients: Channels, targets: Channels, at: number, end: number): void {
    const { channels, reachKnots, samplesPerKnot, targetShapes } = this.cost;
    const { scratch, pastTerms } = this;
    const restsFrom = (end + 1) * samplesPerKnot;
    for (let knot = at, i = 0; knot < end; knot++) {
      const start = knot * samplesPerKnot;
      for (let channel = 0; channel < channels; channel++, i++) {
        scratch[i] = 0;
        for (let other = 0; other < channels; other++) {
          const shape = targetShapes[other][channel];
          const rest = targets[other][restsFrom];
          scratch[i] += offsetDot(
            shape,
            Math.min(shape.length, restsFrom - start),
            targets[other],
            start,
            rest,
          );
          const pastKnots = reachKnots - (knot - at);
          scratch[i] -= offsetDot(
            pastTerms[channel][other],
            pastKnots,
            coefficients[other],
            knot - reachKnots,
            rest,
          );
        }
      }
    }
    this.factor.solveInPlace(scratch, (end - at) * channels);
    for (let channel = 0; channel < channels; channel++) {
      const values = coefficients[channel];
      const rest = targets[channel][restsFrom];
      for (let knot = at; knot < end; knot++) values[knot] = rest + scratch[(knot - at) * channels + channel];
      values.fill(rest, end, end + RESTING_KNOTS);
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
