// How far the nozzle strays in the trials with a given set of pulses.
import { type Pulses, applyPulses } from '../../model/input-shapers.js';
import { REACH_STEPS, STEP_SECONDS, type Trial } from './trials.js';

/** Errors are stated as the RMS of a print that changes speed this often. */
const SECONDS_PER_CHANGE = 0.2;

/** RMS distances along one axis, in µm. */
export interface PredictedError {
  /** With the frequencies as measured. */
  tracking: number;
  /** At the worst height and frequency error. */
  worstTracking: number;
  /** The same, counting only what is left where the wall should be flat. */
  worstRinging: number;
}

function meanSquares(pulses: Pulses, trials: Trial[]): { all: number; calm: number } {
  const weight = (1e6 * STEP_SECONDS) / (SECONDS_PER_CHANGE * trials.length);
  let [all, calm] = [0, 0];
  for (const { nozzle, wanted, isCalm } of trials) {
    // The axis and the pulses are both linear, so their order does not matter.
    const shaped = applyPulses(pulses, nozzle, STEP_SECONDS);
    for (let k = 0; k < shaped.length - 2 * REACH_STEPS; k++) {
      const square = weight * (shaped[k] - wanted[k]) ** 2;
      all += square;
      if (isCalm(k)) calm += square;
    }
  }
  return { all, calm };
}

export function predictedError(pulses: Pulses, trialsByModel: Trial[][]): PredictedError {
  const squares = trialsByModel.map((trials) => meanSquares(pulses, trials));
  const nominal = squares.filter((_, model) => trialsByModel[model][0].scale === 1);
  return {
    tracking: Math.sqrt(nominal.reduce((sum, { all }) => sum + all, 0) / nominal.length),
    worstTracking: Math.sqrt(Math.max(...squares.map(({ all }) => all))),
    worstRinging: Math.sqrt(Math.max(...squares.map(({ calm }) => calm))),
  };
}
