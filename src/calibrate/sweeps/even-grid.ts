// Moves unevenly timed samples onto an even grid, ready for a Fourier transform.
import { median } from '../../core/math/statistics.js';

/** Well above twice the highest frequency that Klipper sweeps, 300 Hz. */
export const GRID_HZ = 1024;

/** A pause of more than this many usual intervals is missing data. */
const GAP_INTERVALS = 3;

export function usualInterval(seconds: Float64Array): number {
  const stride = Math.ceil(seconds.length / 2000);
  const intervals: number[] = [];
  for (let i = 1; i < seconds.length; i += stride) intervals.push(seconds[i] - seconds[i - 1]);
  return median(intervals);
}

/** The time that each sample stands for. A gap belongs to no sample. */
export function sampleDurations(seconds: Float64Array): Float64Array {
  const usual = usualInterval(seconds);
  const interval = (i: number): number => {
    const length = seconds[i] - seconds[i - 1];
    return length <= GAP_INTERVALS * usual ? length : usual;
  };
  return seconds.map((_, i) => (interval(i) + interval(i + 1)) / 2);
}

/**
 * Spreads each sample, less the mean, over the nearest grid points with a cubic B-spline. Point k is at
 * `seconds[0] + k / GRID_HZ`, and a gap stays zero. The spline is the anti-aliasing filter; it takes 6% off
 * at 100 Hz, which cancels in the ratio of two signals that were sampled at the same times.
 */
export function onEvenGrid(seconds: Float64Array, signals: readonly Float64Array[]): Float64Array[] {
  const durations = sampleDurations(seconds);
  const count = Math.floor((seconds[seconds.length - 1] - seconds[0]) * GRID_HZ) + 1;
  return signals.map((values) => {
    let offset = 0;
    for (let i = 0; i < values.length; i++) offset += values[i] / values.length;
    const grid = new Float64Array(count + 3);
    for (let i = 0; i < values.length; i++) {
      const position = (seconds[i] - seconds[0]) * GRID_HZ;
      const k = Math.floor(position);
      const after = position - k;
      const before = 1 - after;
      const amount = ((values[i] - offset) * durations[i] * GRID_HZ) / 6;
      grid[k] += amount * before * before * before;
      grid[k + 1] += amount * (4 - 3 * after * after * (1 + before));
      grid[k + 2] += amount * (4 - 3 * before * before * (1 + after));
      grid[k + 3] += amount * after * after * after;
    }
    return grid.subarray(1, count + 1);
  });
}
