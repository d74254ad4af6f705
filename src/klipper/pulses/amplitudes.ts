// The best amplitudes for pulses whose times and signs are given.
import { Cholesky } from '../../core/math/cholesky.js';
import { dot } from '../../core/math/numbers.js';
import { type ErrorForm, REACH_STEPS, SLOTS } from './error-forms.js';

/** A pulse smaller than this is not worth a place in the firmware. */
const SMALLEST_AMPLITUDE = 1e-3;
/** Keeps the gain within its limit after rounding, here and in the config file. */
const ROUNDING_MARGIN = 1e-4;

export interface Placement {
  slot: number;
  sign: 1 | -1;
}

export interface Fit {
  /** In order of slot. */
  placements: readonly Placement[];
  amplitudes: readonly number[];
  cost: number;
}

/**
 * Minimises the form with Lagrange multipliers, given that `rows[i] . amplitudes = values[i]`.
 * `solved` holds the rows divided by the form.
 */
function constrained(
  rows: Float64Array[],
  solved: Float64Array[],
  values: number[],
): Omit<Fit, 'placements'> {
  const multipliers = Float64Array.from(values);
  new Cholesky(values.length, (i, j) => dot(rows[i], solved[j])).solveInPlace(multipliers);
  const amplitudes: number[] = [];
  for (let k = 0; k < rows[0].length; k++) {
    amplitudes.push(values.reduce((sum, _, i) => sum + multipliers[i] * solved[i][k], 0));
  }
  return { amplitudes, cost: values.reduce((sum, value, i) => sum + value * multipliers[i], 0) };
}

/**
 * Amplitudes that sum to 1, are centred on the grid's middle, and have sizes that sum to at most `maxGain`.
 * A pulse that comes out with the wrong sign is left out. Undefined if the pulses cannot be centred.
 */
export function fitAmplitudes(
  form: ErrorForm,
  placements: readonly Placement[],
  maxGain: number,
): Fit | undefined {
  const count = placements.length;
  // The firmware's step generation needs pulses on both sides of their centre.
  if (count < 2 || placements[0].slot >= REACH_STEPS || placements[count - 1].slot <= REACH_STEPS)
    return undefined;
  const factor = new Cholesky(count, (i, j) => form[placements[i].slot * SLOTS + placements[j].slot]);
  const rows = [new Float64Array(count).fill(1), new Float64Array(count), new Float64Array(count)];
  placements.forEach(({ slot, sign }, i) => {
    rows[1][i] = slot / REACH_STEPS - 1;
    rows[2][i] = Number(sign < 0);
  });
  const solved = rows.map((row) => row.slice());
  for (const row of solved) factor.solveInPlace(row);
  let fit = constrained(rows, solved, [1, 0]);
  const negativeSum = fit.amplitudes.reduce((sum, amplitude, i) => sum + rows[2][i] * amplitude, 0);
  const lowestSum = ((1 - ROUNDING_MARGIN) * (1 - maxGain)) / 2;
  if (negativeSum < lowestSum) {
    if (count < 3 || !rows[2].includes(0)) return undefined;
    fit = constrained(rows, solved, [1, 0, lowestSum]);
  }
  const sizes = fit.amplitudes.map((amplitude, i) => amplitude * placements[i].sign);
  const least = Math.min(...sizes);
  if (least >= SMALLEST_AMPLITUDE) return { placements, ...fit };
  const weakest = sizes.indexOf(least);
  return fitAmplitudes(
    form,
    placements.filter((_, i) => i !== weakest),
    maxGain,
  );
}
