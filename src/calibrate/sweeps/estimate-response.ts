// The complex frequency response from a known command to what a sensor recorded.
import { type Complex, complex, magnitude, subtract } from '../../core/math/complex.js';
import { realSpectrum } from '../../core/math/fourier.js';
import { sum } from '../../core/math/statistics.js';
import type { ResponsePoint } from '../captures/capture.js';
import { GRID_HZ, onEvenGrid } from './even-grid.js';

/** Averaging over this much keeps out what happens more than about 15 s from the command's passing. */
const SLICE_HZ = 1 / 32;

/** Fine enough for a mode with 1% damping, and no finer, so that low frequencies count for more in a fit. */
export const frequencyStep = (frequencyHz: number): number => Math.max(0.2, 0.008 * frequencyHz);

export function analysisFrequencies(fromHz: number, toHz: number): number[] {
  const frequencies: number[] = [];
  for (let hz = fromHz; hz <= toHz; hz += frequencyStep(hz)) frequencies.push(hz);
  return frequencies;
}

/**
 * Takes a command at the sample times and returns, for each channel, its response at each frequency.
 * A response is an average that reaches as far as the next frequency, or `leastReachHz` if that is more.
 */
type ResponseEstimator = (
  command: Float64Array,
  frequenciesHz: readonly number[],
  leastReachHz?: number,
) => ResponsePoint[][];

/** The least-squares ratio of two transforms over some bins, and the input's power in them. */
function ratio(
  output: Complex[],
  input: Complex[],
  firstBin: number,
  count: number,
): { response: Complex; power: number } {
  let [re, im, power] = [0, 0, 0];
  for (let bin = firstBin; bin < firstBin + count; bin++) {
    const [y, u] = [output[bin], input[bin]];
    re += y.re * u.re + y.im * u.im;
    im += y.im * u.re - y.re * u.im;
    power += u.re * u.re + u.im * u.im;
  }
  return { response: complex(re / power, im / power), power };
}

/**
 * Prepares to compare `channels`, sampled at `seconds`, with commands. A point's noise comes from the scatter
 * of the slices that it averages, so a fan's tone shows as a noisy point and not as a peak.
 */
export function responseEstimator(
  seconds: Float64Array,
  channels: readonly Float64Array[],
): ResponseEstimator {
  const grids = onEvenGrid(seconds, channels);
  const size = 2 ** Math.ceil(Math.log2(Math.max(grids[0].length, GRID_HZ / SLICE_HZ)));
  const binsPerSlice = (SLICE_HZ * size) / GRID_HZ;
  const independentHz = Math.max(SLICE_HZ, GRID_HZ / grids[0].length);
  const transform = (grid: Float64Array): Complex[] => {
    const padded = new Float64Array(size);
    padded.set(grid);
    return realSpectrum(padded);
  };
  const outputs = grids.map(transform);

  function pointAt(output: Complex[], input: Complex[], frequencyHz: number, reachHz: number): ResponsePoint {
    const slices: { response: Complex; weight: number }[] = [];
    for (
      let i = Math.max(Math.floor((frequencyHz - reachHz) / SLICE_HZ), 0);
      i * SLICE_HZ < frequencyHz + reachHz;
      i++
    ) {
      const { response, power } = ratio(output, input, i * binsPerSlice, binsPerSlice);
      const centreHz = (i + 0.5 - 0.5 / binsPerSlice) * SLICE_HZ;
      slices.push({
        response,
        weight: power * (1 + Math.cos((Math.PI * (centreHz - frequencyHz)) / reachHz)),
      });
    }
    const average = (of: (response: Complex) => number): number =>
      sum(slices.map(({ response, weight }) => weight * of(response))) /
      sum(slices.map(({ weight }) => weight));
    const response = complex(
      average(({ re }) => re),
      average(({ im }) => im),
    );
    const scatter = average((slice) => magnitude(subtract(slice, response)) ** 2);
    return {
      frequencyHz,
      response,
      noise: Math.sqrt(scatter / Math.max((4 * reachHz) / (3 * independentHz) - 1, 1)),
    };
  }

  return (command, frequenciesHz, leastReachHz = 0) => {
    const input = transform(onEvenGrid(seconds, [command])[0]);
    return outputs.map((output) =>
      frequenciesHz.map((hz) => pointAt(output, input, hz, Math.max(frequencyStep(hz), leastReachHz))),
    );
  };
}
