// Chooses the signed pulses that make the nozzle follow the path best from inside Klipper's shaper.
import { UsageError } from '../../core/errors.js';
import { NO_SHAPING, type Pulses } from '../../core/model/input-shapers.js';
import { ownShaper } from '../../core/model/own-shaper.js';
import { requirePrintable } from '../../core/model/do-not-print.js';
import type { Profile } from '../../profile/schema.js';
import { AxisErrorForms } from './error-forms.js';
import { motorAccel, cornerSmoothSeconds, mostAdvance, moveLimits } from './limits.js';
import { searchPulses } from './search.js';
import {
  type Axis,
  type PredictedError,
  type PulsePair,
  otherAxis,
  predictedError,
  runTrials,
} from './scenarios.js';
import { formatNumber } from '../../core/gcode/format-number.js';
import { formatStamp, stampOf } from '../../core/model/stamp.js';

/** Klipper holds 10 pulses per axis, v0.13.0 and older 5, and Kalico 25. */
export const PULSE_COUNT = { least: 2, usual: 10, most: 25 };

/** More gain buys little, and leans on the model far above the frequencies that were measured. */
const MOST_GAIN = 3;
/** Ripples show more than a rounded corner does, so ringing always counts extra, and more if it must. */
const RINGING_WEIGHTS = [8, 11, 16, 25, 45, 90, 200];
/** A sixth of a usual microstep, in µm. */
const NEGLIGIBLE_RINGING = 2;
/** Ringing differs from print to print, so the aim is somewhat below the own shaper's. */
const RINGING_AIM = 0.95;
/** A higher weight that leaves more than this share of the ringing is not worth its cost. */
const RINGING_STEP = 0.95;
/** The axes' errors add up or cancel across the path, so each is fitted in turn against the other's. */
const TURN: Axis[] = ['x', 'y'];

export interface PulseOptions {
  /** Per axis. Default 10. */
  maxPulses?: number;
  /** The highest acceleration that prints use, in mm/s². Default: the printer's `max_accel`. */
  printAccel?: number;
}

export interface PulseDesign {
  pulses: PulsePair;
  /** As asked for, but no more than the motors allow. */
  printAccel: number;
  /** For pressure advance, where the profile has one. A sharp nozzle needs the plastic to be as sharp. */
  smoothSeconds?: number;
  /** What the design steered by. The figures that people see come from the simulator. */
  error: PredictedError;
  /** With the printer's own shaper. An axis whose shaper cannot be modelled counts as unshaped. */
  ownError: PredictedError;
}

function checked(profile: Profile, options: PulseOptions): Required<PulseOptions> {
  const { maxPulses = PULSE_COUNT.usual, printAccel = profile.printer.max_accel } = options;
  const { least, most } = PULSE_COUNT;
  if (!Number.isInteger(maxPulses) || maxPulses < least || maxPulses > most)
    throw new UsageError(`The number of pulses must be a whole number from ${least} to ${most}.`);
  if (!(printAccel >= 1)) throw new UsageError('The print acceleration must be at least 1 mm/s².');
  return { maxPulses, printAccel: Math.min(printAccel, motorAccel(profile)) };
}

/**
 * The pulses, with the error that they and the printer's own shaper leave on a generic outline.
 * A rough design is several times quicker, and only for estimates.
 */
export function designWithErrors(profile: Profile, options: PulseOptions = {}, isRough = false): PulseDesign {
  requirePrintable(profile);
  const { maxPulses, printAccel } = checked(profile, options);
  const maxGain = Math.min(motorAccel(profile) / printAccel, MOST_GAIN);
  const scenarios = runTrials(profile, printAccel);
  const forms = {
    x: new AxisErrorForms(scenarios, 'x', maxPulses, isRough),
    y: new AxisErrorForms(scenarios, 'y', maxPulses, isRough),
  };
  const own = (axis: Axis): Pulses => ownShaper(profile, axis).pulses ?? NO_SHAPING;
  const ownError = predictedError({ x: own('x'), y: own('y') }, scenarios);
  const { pressure_advance: seconds, pressure_advance_smooth_time: ownSmoothSeconds } = profile.extruder;
  const smoothSeconds = cornerSmoothSeconds(
    profile,
    { seconds, smoothSeconds: ownSmoothSeconds },
    printAccel,
  );

  const design = (ringingWeight: number, earlier?: PulsePair): PulseDesign => {
    const found: Partial<PulsePair> = { ...earlier };
    for (const axis of earlier ? TURN : [...TURN, ...TURN]) {
      const form = forms[axis].weighted(ringingWeight, found[otherAxis(axis)]);
      found[axis] = searchPulses(form, maxPulses, maxGain, found[axis], isRough);
    }
    const pulses = found as PulsePair;
    return { pulses, printAccel, smoothSeconds, error: predictedError(pulses, scenarios), ownError };
  };

  // Accuracy is given up until the pulses ring less than the shaper they replace, but never below its level.
  let best = design(RINGING_WEIGHTS[0]);
  let latest = best;
  for (const weight of RINGING_WEIGHTS.slice(1)) {
    if (best.error.worstRinging <= Math.max(RINGING_AIM * ownError.worstRinging, NEGLIGIBLE_RINGING)) break;
    latest = design(weight, latest.pulses);
    if (latest.error.worstContour > ownError.worstContour) break;
    if (latest.error.worstRinging < RINGING_STEP * best.error.worstRinging) best = latest;
  }
  return best;
}

/** Times are in seconds from the first pulse, and amplitudes sum to 1. */
export function designPulses(profile: Profile, options: PulseOptions = {}): PulsePair {
  return designWithErrors(profile, options).pulses;
}

/** The section of printer.cfg that the pulse plugin reads. */
export function pulsesConfigSection(
  profile: Profile,
  { pulses, printAccel, smoothSeconds }: Pick<PulseDesign, 'pulses' | 'printAccel' | 'smoothSeconds'>,
): string {
  const list = (values: readonly number[]): string =>
    values.map((value) => formatNumber(value, 6)).join(', ');
  const limit = (option: string, value: number | undefined): string[] =>
    value ? [`${option}: ${value >= 1 ? Math.floor(value) : formatNumber(value, 6)}`] : [];
  const { accel, velocity } = moveLimits(profile, [pulses.x, pulses.y], printAccel);
  const advance = smoothSeconds && mostAdvance(profile, smoothSeconds, printAccel);
  return [
    '[unring_pulses]',
    ...(['x', 'y'] as const).flatMap((axis) => [
      `amplitudes_${axis}: ${list(pulses[axis].amplitudes)}`,
      `times_${axis}: ${list(pulses[axis].times)}`,
    ]),
    // A shorter smooth time suits the extruder only up to this acceleration.
    ...limit('max_accel', smoothSeconds ? printAccel : accel),
    ...limit('max_velocity', velocity),
    ...limit('pressure_advance_smooth_time', smoothSeconds),
    ...(advance ? [`max_pressure_advance: ${formatNumber(advance, 6)}`] : []),
    `made_for: ${formatStamp(stampOf(profile))}`,
  ].join('\n');
}
