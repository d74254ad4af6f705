// Least squares on a series that drives a first-order lag, in time proportional to its length (a Riccati recursion):
//   lagged[k] = decay[k] * lagged[k - 1] + gain[k] * (the sum of kernel[d] * input[k + lead - d]) + offset[k]
import { CAPACITY } from '../target/stroke-target.js';

const series = (): Float64Array => new Float64Array(CAPACITY);

export class LaggedLeastSquares {
  readonly decay = series();
  readonly gain = series();
  readonly offset = series();
  /** The cost is the sum of stepCost * (stepMiss + the step of lagged)², of cost * (miss + lagged)², and of the terms. */
  readonly stepCost = series();
  readonly stepMiss = series();
  readonly cost = series();
  readonly miss = series();
  /** The solution. */
  readonly input = series();
  readonly lagged = series();

  private readonly width: number;
  /** The cost's second derivatives by two inputs: at `width * k + d`, by those at k and k - d. */
  private readonly band: Float64Array;
  /** The same by an input and the lagged value, and the first derivatives by each input. */
  private readonly cross = series();
  private readonly slope = series();
  private readonly drive: Float64Array;
  private readonly mixed: Float64Array;

  constructor(
    readonly kernel: Float64Array,
    readonly lead: number,
  ) {
    const width = (this.width = kernel.length);
    this.band = new Float64Array(width * CAPACITY);
    this.drive = new Float64Array(width);
    this.mixed = new Float64Array(width);
  }

  /** Removes the terms from the inputs that the steps from `first` to `last` read. */
  clear(first: number, last: number): void {
    const [from, to] = [first + this.lead - this.width + 1, last + this.lead + 1];
    this.band.fill(0, this.width * from, this.width * to);
    for (const values of [this.cross, this.slope, this.input]) values.fill(0, from, to);
  }

  /** Adds cost * (miss + the sum of weights[d] * input[newest - d])². */
  addTerm(newest: number, weights: Float64Array, miss: number, cost: number): void {
    const { band, slope, width } = this;
    for (let i = 0; i < weights.length; i++) {
      const scaled = cost * weights[i];
      if (!scaled) continue;
      slope[newest - i] += scaled * miss;
      for (let j = i, at = width * (newest - i); j < weights.length; j++) band[at++] += scaled * weights[j];
    }
  }

  /** Over the steps from `first` to `last`, from a lagged value of 0. An input stays 0 where it is not `free`. */
  solve(first: number, last: number, free: Float64Array): void {
    this.eliminate(first, last, free);
    const { band, cross, slope, kernel, input, lagged, decay, gain, offset, width, lead } = this;
    for (let k = first, before = 0; k <= last; k++) {
      const newest = k + lead;
      const row = width * newest;
      let pull = slope[newest] + cross[newest] * before;
      let driven = 0;
      for (let d = 1; d < width; d++) {
        pull += band[row + d] * input[newest - d];
        driven += kernel[d] * input[newest - d];
      }
      input[newest] = free[newest] ? -pull / band[row] : 0;
      driven += kernel[0] * input[newest];
      lagged[k] = before = decay[k] * before + gain[k] * driven + offset[k];
    }
  }

  /** From the last step back: puts the cost in terms of the step before, and minimises it over the newest input. */
  private eliminate(first: number, last: number, free: Float64Array): void {
    const { band, cross, slope, kernel, drive, mixed, width, lead } = this;
    // The cost's second and first derivatives by the lagged value.
    let curvature = 0;
    let gradient = 0;
    for (let k = last; k >= first; k--) {
      const newest = k + lead;
      const decay = this.decay[k];
      const offset = this.offset[k];
      const stepCost = this.stepCost[k];
      curvature += this.cost[k];
      gradient += this.cost[k] * this.miss[k];
      const byDrive = curvature + stepCost;
      const byBoth = curvature * decay + stepCost * (decay - 1);
      const driveSlope = byDrive * offset + gradient + stepCost * this.stepMiss[k];
      curvature = curvature * decay * decay + stepCost * (decay - 1) * (decay - 1);
      gradient = gradient * decay + byBoth * offset + stepCost * (decay - 1) * this.stepMiss[k];
      const row = width * newest;
      for (let d = 0, gain = this.gain[k]; d < width; d++) {
        const weight = (drive[d] = gain * kernel[d]);
        const crossed = cross[newest - d];
        mixed[d] = crossed + 0.5 * byDrive * weight;
        slope[newest - d] += offset * crossed + weight * driveSlope;
        cross[newest - d] = decay * crossed + byBoth * weight;
        band[row + d] += drive[0] * mixed[d] + mixed[0] * weight;
      }
      const perPivot = free[newest] ? 1 / band[row] : 0;
      curvature -= perPivot * cross[newest] * cross[newest];
      gradient -= perPivot * cross[newest] * slope[newest];
      for (let i = 1; i < width; i++) {
        if (!free[newest - i]) continue;
        const factor = perPivot * band[row + i];
        cross[newest - i] -= factor * cross[newest];
        slope[newest - i] -= factor * slope[newest];
        const weight = drive[i];
        const mix = mixed[i];
        for (let j = i, at = row - width * i; j < width; j++)
          band[at++] += weight * mixed[j] + mix * drive[j] - factor * band[row + j];
      }
    }
  }
}
