// The cheapest change of the filament that raises a weighted sum of a few neighbouring knots.
import { CAPACITY } from '../target/stroke-target.js';

export class FlowCorrection {
  /** It starts half of `spread` before the first weighted knot, and ends as far after the last. */
  readonly shape = new Float64Array(CAPACITY);
  /** How much one unit of `shape` raises the sum. */
  effect = NaN;
  /** What `shape` was worked out for. Inside a line that is often the same from one knot to the next. */
  private readonly weights = new Float64Array(CAPACITY);
  private count = 0;
  private spread: Float64Array | undefined;

  /** For the `count` weights from `first` on. */
  find(weights: Float64Array, first: number, count: number, spread: Float64Array): void {
    let isKnown = count === this.count && spread === this.spread;
    for (let k = 0; k < count && isKnown; k++) isKnown = weights[first + k] === this.weights[k];
    if (isKnown) return;
    const { shape } = this;
    this.count = count;
    this.spread = spread;
    for (let i = 0; i < count + spread.length; i++) shape[i] = 0;
    for (let k = 0; k < count; k++) {
      const weight = (this.weights[k] = weights[first + k]);
      if (weight) for (let i = 0; i < spread.length; i++) shape[k + i] += weight * spread[i];
    }
    let effect = 0;
    for (let k = 0; k < count; k++) effect += this.weights[k] * shape[k + (spread.length >> 1)];
    this.effect = effect;
  }
}
