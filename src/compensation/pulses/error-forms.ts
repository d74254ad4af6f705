// Squared error as a quadratic form in the amplitudes of pulses on a grid of times.
import { REACH_STEPS, STEP_SECONDS, type Trial } from './trials.js';

/** Slot `s` of the grid is a delay of `s - REACH_STEPS` steps. */
export const SLOTS = 2 * REACH_STEPS + 1;

/** The error is smooth, so not every sample has to be counted. */
const ROW_STRIDE = 3;
/** Keeps the form positive definite, and amplitudes small where the model cannot tell pulses apart. */
const RIDGE = 1e-9;

/** SLOTS by SLOTS, with only the lower triangle filled. */
export type ErrorForm = Float64Array;

export interface ErrorForms {
  nearAcceleration: ErrorForm;
  calm: ErrorForm;
}

export function errorForms(trials: Trial[]): ErrorForms {
  const forms = { nearAcceleration: new Float64Array(SLOTS ** 2), calm: new Float64Array(SLOTS ** 2) };
  const row = new Float64Array(SLOTS);
  trials.forEach(({ nozzle, wanted, wantedSpeed, isCalm }, index) => {
    for (let k = REACH_STEPS + (index % ROW_STRIDE); k < nozzle.length - REACH_STEPS; k += ROW_STRIDE) {
      const form = isCalm(k) ? forms.calm : forms.nearAcceleration;
      for (let i = 0; i < SLOTS; i++) {
        const delay = i - REACH_STEPS;
        // The last term sums to zero over centred pulses. It makes each slot's own error die away.
        const error = (row[i] = nozzle[k - delay] - wanted[k] + delay * STEP_SECONDS * wantedSpeed[k]);
        for (let j = 0, at = i * SLOTS; j <= i; j++) form[at + j] += error * row[j];
      }
    }
  });
  return forms;
}

/** One cost, in which ringing counts `ringingWeight` times as much as other error. */
export function weightedForm({ nearAcceleration, calm }: ErrorForms, ringingWeight: number): ErrorForm {
  const form = nearAcceleration.map((value, i) => value + ringingWeight * calm[i]);
  const ridge = RIDGE * Math.max(form[0], form[form.length - 1]);
  for (let i = 0; i < SLOTS; i++) form[i * SLOTS + i] += ridge;
  return form;
}
