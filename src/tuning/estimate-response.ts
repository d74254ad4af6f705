// The complex frequency response from a known command to what a sensor recorded.
import { type Complex, complex } from '../math/complex.js';
import { realSpectrum } from '../math/fourier.js';
import type { ResponsePoint } from './capture.js';
import { GRID_HZ, onEvenGrid } from './even-grid.js';

/** Fine enough for a mode with 1% damping, and no finer, so that low frequencies count for more in a fit. */
export const frequencyStep = (frequencyHz: number): number => Math.max(0.2, 0.008 * frequencyHz);

export function analysisFrequencies(fromHz: number, toHz: number): number[] {
  const frequencies: number[] = [];
  for (let hz = fromHz; hz <= toHz; hz += frequencyStep(hz)) frequencies.push(hz);
  return frequencies;
}

/** Takes a command at the sample times and returns, for each channel, its response at each frequency. */
export type ResponseEstimator = (
  command: Float64Array,
  frequenciesHz: readonly number[],
) => ResponsePoint[][];

/**
 * Prepares to compare `channels`, sampled at `seconds`, with commands. A response is the least-squares ratio
 * of the two transforms around its frequency. What that ratio leaves unexplained gives its noise, so a fan's
 * tone shows as a noisy point and not as a peak.
 */
export function responseEstimator(
  seconds: Float64Array,
  channels: readonly Float64Array[],
): ResponseEstimator {
  const grids = onEvenGrid(seconds, channels);
  const size = 2 ** Math.ceil(Math.log2(Math.max(grids[0].length, 16 * GRID_HZ)));
  const transform = (grid: Float64Array): Complex[] => {
    const padded = new Float64Array(size);
    padded.set(grid);
    return realSpectrum(padded);
  };
  const outputs = grids.map(transform);
  const binHz = GRID_HZ / size;
  const recordedSeconds = grids[0].length / GRID_HZ;

  function ratio(output: Complex[], input: Complex[], frequencyHz: number): ResponsePoint {
    const reachHz = frequencyStep(frequencyHz);
    let [re, im, inputPower, outputPower] = [0, 0, 0, 0];
    for (let bin = Math.ceil((frequencyHz - reachHz) / binHz); bin * binHz < frequencyHz + reachHz; bin++) {
      const weight = 1 + Math.cos((Math.PI * (bin * binHz - frequencyHz)) / reachHz);
      const { re: a, im: b } = output[bin];
      const { re: c, im: d } = input[bin];
      re += weight * (a * c + b * d);
      im += weight * (b * c - a * d);
      inputPower += weight * (c * c + d * d);
      outputPower += weight * (a * a + b * b);
    }
    const response = complex(re / inputPower, im / inputPower);
    const unexplained = Math.max(outputPower / inputPower - response.re ** 2 - response.im ** 2, 0);
    const independentBins = Math.max((4 / 3) * reachHz * recordedSeconds - 1, 1);
    return { frequencyHz, response, noise: Math.sqrt(unexplained / independentBins) };
  }

  return (command, frequenciesHz) => {
    const input = transform(onEvenGrid(seconds, [command])[0]);
    return outputs.map((output) => frequenciesHz.map((hz) => ratio(output, input, hz)));
  };
}
