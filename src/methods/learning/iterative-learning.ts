// Frequency-domain iterative learning: repeat a motion and correct its command from the measured error.
// J. Liu, "Optimal and Learning-based Output Tracking with Non-periodic Tracking-Transition", Rutgers, 2017.
import { UnringError } from '../../core/errors.js';
import { type Complex, add, complex, divide, magnitude, multiply } from '../../core/math/complex.js';
import { realSignal, realSpectrum } from '../../core/math/fourier.js';

export interface LearningLaw {
  /** The axis's frequency response, as far as it is known. */
  response: (frequencyHz: number) => Complex;
  stepSeconds: number;
  /** The part of the error that one update takes on. Default 0.5; 1 is fastest with a good model. */
  gain?: number;
  /** The command changes only from the first frequency to the second. Default: everywhere. */
  bandHz?: readonly [number, number];
  /** A correction of a smaller amplitude than this, in the command's unit, is taken for noise. Default 0. */
  noiseFloor?: number;
}

export interface LearningOptions extends LearningLaw {
  /** Default: the target itself. */
  firstCommand?: Float64Array;
  /** Default 6. */
  maxTrials?: number;
  /** An RMS error that is good enough. Default 0. */
  errorGoal?: number;
  /** A command that this refuses is not run, and ends the learning. */
  isAllowed?: (command: Float64Array) => boolean;
}

export interface LearningResult {
  /** The command of the best trial. */
  command: Float64Array;
  /** The RMS error of every trial that was run. */
  errors: number[];
  /** The index of the best trial. */
  best: number;
  stoppedBy: 'trial limit' | 'error goal' | 'no improvement' | 'command refused';
}

/** Runs a command on the machine, and gives what it did at the same sample times. */
export type Trial = (command: Float64Array) => Float64Array | Promise<Float64Array>;

function checkLengths(target: Float64Array, ...others: Float64Array[]): void {
  const { length } = target;
  if (length < 2 || length & (length - 1) || others.some((other) => other.length !== length))
    throw new UnringError('Target, command and output need one length, a power of two. Pad them with rest.');
}

export function rmsError(target: Float64Array, output: Float64Array): number {
  return Math.sqrt(target.reduce((sum, value, i) => sum + (value - output[i]) ** 2, 0) / target.length);
}

/**
 * The next command, U + gain (Yd - Y) / G in every bin. A trial is taken to be periodic, so it should begin and
 * end at rest. The error in a bin shrinks while `|1 - gain * true response / modelled response| < 1`.
 */
export function learningUpdate(
  command: Float64Array,
  target: Float64Array,
  output: Float64Array,
  { response, stepSeconds, gain = 0.5, bandHz = [0, Infinity], noiseFloor = 0 }: LearningLaw,
): Float64Array {
  checkLengths(target, command, output);
  const errors = realSpectrum(target.map((value, i) => value - output[i]));
  const bins = realSpectrum(command).map((bin, k) => {
    const frequencyHz = k / (command.length * stepSeconds);
    if (frequencyHz < bandHz[0] || frequencyHz > bandHz[1]) return bin;
    const correction = divide(errors[k], response(frequencyHz));
    const amplitude = (2 * magnitude(correction)) / command.length;
    // Where the model is zero, no command has any effect.
    const isUseful = Number.isFinite(amplitude) && amplitude >= noiseFloor;
    return isUseful ? add(bin, multiply(complex(gain), correction)) : bin;
  });
  return realSignal(bins);
}

/**
 * Repeats `trial` with updated commands and keeps the best. With a poor model the error falls at first and
 * then grows without bound, so learning ends at the first trial that is no better than the one before.
 */
export async function learnCommand(
  target: Float64Array,
  trial: Trial,
  options: LearningOptions,
): Promise<LearningResult> {
  const { firstCommand = target, maxTrials = 6, errorGoal = 0, isAllowed = () => true } = options;
  checkLengths(target, firstCommand);
  if (!isAllowed(firstCommand))
    throw new UnringError('The first command is not allowed. Use a gentler target.');
  const result: LearningResult = { command: firstCommand, errors: [], best: 0, stoppedBy: 'trial limit' };
  for (let command = firstCommand; ;) {
    const output = await trial(command);
    checkLengths(target, output);
    const error = rmsError(target, output);
    const index = result.errors.push(error) - 1;
    if (index && !(error < result.errors[result.best])) return { ...result, stoppedBy: 'no improvement' };
    [result.command, result.best] = [command, index];
    if (error <= errorGoal) return { ...result, stoppedBy: 'error goal' };
    if (result.errors.length >= maxTrials) return result;
    command = learningUpdate(command, target, output, options);
    if (!isAllowed(command)) return { ...result, stoppedBy: 'command refused' };
  }
}
