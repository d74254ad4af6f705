// Sums up errors along the path, in fixed memory.
import type { LaidSample } from './contour.js';
import type { Track } from './sampled-motion.js';

/** Bins are even in the square root of the error: 0.04 µm wide at 1 µm, and the last is at 10 mm. */
const [BINS, BINS_PER_ROOT_MICRON] = [5000, 50];

/** Results are in µm, weighted by path length. */
export class ErrorTally {
  lengthMm = 0;
  private sumOfSquares = 0;
  private readonly histogram = new Float64Array(BINS);

  /** Adds each sample's error, or only those that `chosen` flags. */
  add(samples: readonly LaidSample[], { x, y }: Track, chosen?: Uint8Array): void {
    for (let n = 0; n < samples.length; n++) {
      if (chosen && !chosen[n]) continue;
      const { weightMm } = samples[n];
      const squared = 1e6 * (x[n] * x[n] + y[n] * y[n]);
      this.lengthMm += weightMm;
      this.sumOfSquares += weightMm * squared;
      const bin = Math.round(Math.sqrt(Math.sqrt(squared)) * BINS_PER_ROOT_MICRON);
      this.histogram[Math.min(bin, BINS - 1)] += weightMm;
    }
  }

  rms(): number {
    return this.lengthMm && Math.sqrt(this.sumOfSquares / this.lengthMm);
  }

  percentile(percent: number): number {
    let left = (this.lengthMm * percent) / 100;
    return (this.histogram.findIndex((length) => (left -= length) <= 1e-9) / BINS_PER_ROOT_MICRON) ** 2;
  }
}
