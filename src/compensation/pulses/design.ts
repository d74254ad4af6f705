// Chooses the signed pulses that make each axis follow the path best from inside Klipper's shaper.
import { UsageError } from '../../errors.js';
import { NO_SHAPING, type Pulses } from '../../model/input-shapers.js';
import { type OwnShaper, ownShaper } from '../../profile/own-shaper.js';
import type { Profile } from '../../profile/schema.js';
import { errorForms, weightedForm } from './error-forms.js';
import { type PredictedError, predictedError } from './predicted-error.js';
import { searchPulses } from './search.js';
import { axisTrials } from './trials.js';

/** Klipper holds 10 pulses per axis, v0.13.0 and older 5, and Kalico 25. */
export const PULSE_COUNT = { least: 2, usual: 10, most: 25 };

/** More gain buys little, and leans on the model far above the frequencies that were measured. */
const MOST_GAIN = 3;
/** Ripples show more than a rounded corner does, so ringing always counts extra, and more if it must. */
const RINGING_WEIGHTS = [4, 10, 25, 60, 150];
/** Far below a microstep, in µm. */
const NEGLIGIBLE_RINGING = 1;

export interface PulseOptions {
  /** Per axis. Default 10. */
  maxPulses?: number;
  /** The highest acceleration that prints use, in mm/s². Default: the printer's `max_accel`. */
  printAccel?: number;
}

export interface AxisDesign {
  pulses: Pulses;
  error: PredictedError;
  own: OwnShaper;
  /** With the printer's own shaper, or with none if that cannot be modelled. */
  ownError: PredictedError;
}

/** The acceleration that the command may never exceed. */
export function accelCeiling({ motors, printer }: Profile): number {
  return motors?.max_accel ?? printer.max_accel;
}

/** The acceleration that prints are designed to run at. */
export function designAccel(
  profile: Profile,
  { printAccel = profile.printer.max_accel }: PulseOptions,
): number {
  if (!(printAccel > 0)) throw new UsageError('The print acceleration must be a number above 0.');
  return Math.min(printAccel, accelCeiling(profile));
}

export function designAxis(profile: Profile, axis: 'x' | 'y', options: PulseOptions = {}): AxisDesign {
  const { maxPulses = PULSE_COUNT.usual } = options;
  if (!Number.isInteger(maxPulses) || maxPulses < PULSE_COUNT.least || maxPulses > PULSE_COUNT.most) {
    throw new UsageError(
      `The pulse count must be a whole number from ${PULSE_COUNT.least} to ${PULSE_COUNT.most}.`,
    );
  }
  const printAccel = designAccel(profile, options);
  const maxGain = Math.min(accelCeiling(profile) / printAccel, MOST_GAIN);
  const trials = axisTrials(profile, axis, printAccel);
  const forms = errorForms(trials.flat());
  const own = ownShaper(profile, axis);
  const ownError = predictedError(own.pulses ?? NO_SHAPING, trials);
  const design = (ringingWeight: number): AxisDesign => {
    const pulses = searchPulses(weightedForm(forms, ringingWeight), maxPulses, maxGain);
    return { pulses, error: predictedError(pulses, trials), own, ownError };
  };

  // Tracking is given up until the pulses ring no more than the shaper they replace, but never below its level.
  let best = design(RINGING_WEIGHTS[0]);
  for (const weight of RINGING_WEIGHTS.slice(1)) {
    if (best.error.worstRinging <= Math.max(ownError.worstRinging, NEGLIGIBLE_RINGING)) break;
    const next = design(weight);
    if (next.error.worstTracking > ownError.worstTracking) break;
    if (next.error.worstRinging < best.error.worstRinging) best = next;
  }
  return best;
}

/** Times are in seconds from the first pulse, and amplitudes sum to 1. */
export function designPulses(profile: Profile, options: PulseOptions = {}): Record<'x' | 'y', Pulses> {
  return { x: designAxis(profile, 'x', options).pulses, y: designAxis(profile, 'y', options).pulses };
}
