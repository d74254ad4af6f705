// Learns the command that makes an axis trace one B-spline bump, and builds any path's command from it (Liu, 2017).
import { UnringError } from '../../core/errors.js';
import { cubicBump, fitBumps, sumOfShifts } from './bump-decomposition.js';
import { type LearningOptions, type LearningResult, type Trial, learnCommand } from './iterative-learning.js';

export interface ElementOptions extends Omit<LearningOptions, 'firstCommand'> {
  samplesPerKnot: number;
  /** The length of a trial: a power of two, with room for the ringing to die away. Default 1024. */
  trialSamples?: number;
  /** The bump's weight in the trials, in the path's unit. Default 1. */
  amplitude?: number;
  /** The lead-in and tail are cut where they stay below this part of the peak. Default 0.001. */
  cutBelow?: number;
}

export interface LearnedElement {
  /** The command for a bump of weight 1. */
  command: Float64Array;
  /** How long before its bump the command begins: the preview that it needs. */
  leadSamples: number;
  samplesPerKnot: number;
  learning: LearningResult;
}

/**
 * Copies one knot apart must sum to 1 at every sample, as bumps do. Otherwise holding a position would leave
 * an offset and a ripple that grow with the distance from the start.
 */
function withUnitSum(command: Float64Array, shape: Float64Array, samplesPerKnot: number): Float64Array {
  const sums = new Float64Array(samplesPerKnot);
  command.forEach((value, i) => (sums[i % samplesPerKnot] += value));
  return command.map((value, i) => value + (1 - sums[i % samplesPerKnot]) * shape[i]);
}

/** Ringing that the trial's end cuts off would look like a step, which the inverse model amplifies. */
function fadedOut(output: Float64Array): Float64Array {
  const fadeSamples = output.length / 4;
  return output.map(
    (value, i) => value * Math.sin((Math.PI / 2) * Math.min((output.length - i) / fadeSamples, 1)) ** 2,
  );
}

export async function learnElement(trial: Trial, options: ElementOptions): Promise<LearnedElement> {
  const { samplesPerKnot, trialSamples = 1024, amplitude = 1, cutBelow = 1e-3 } = options;
  const bump = cubicBump(samplesPerKnot);
  if (2 * bump.length > trialSamples)
    throw new UnringError(
      'The bump fills more than half a trial. Raise trialSamples or lower samplesPerKnot.',
    );
  // A third of the rest goes before the bump: tails are longer than lead-ins.
  const bumpStart = Math.floor((trialSamples - bump.length) / 3);
  const shape = new Float64Array(trialSamples);
  shape.set(bump, bumpStart);
  const target = shape.map((value) => value * amplitude);
  // A bump holds next to nothing above twice the knot rate, where the inverse model would only amplify noise.
  const { bandHz = [0, 2 / (samplesPerKnot * options.stepSeconds)] } = options;
  const fadedTrial: Trial = async (command) => fadedOut(await trial(command));
  const learning = await learnCommand(target, fadedTrial, { ...options, bandHz });

  const whole = learning.command.map((value) => value / amplitude);
  const threshold = cutBelow * whole.reduce((peak, value) => Math.max(peak, Math.abs(value)), 0);
  const matters = (value: number, i: number): boolean => Math.abs(value) > threshold || shape[i] > 0;
  const [from, to] = [whole.findIndex(matters), whole.findLastIndex(matters) + 1];
  const command = withUnitSum(whole.slice(from, to), shape.slice(from, to), samplesPerKnot);
  return { command, leadSamples: bumpStart - from, samplesPerKnot, learning };
}

/**
 * The command for a path that rests before its first sample and after its last, at the same sample times.
 * Begin the path with `leadSamples` of rest and end it with room for the tail.
 */
export function commandFromElement(element: LearnedElement, path: Float64Array): Float64Array {
  const { command, samplesPerKnot, leadSamples } = element;
  // Bumps beyond the end reach back into the path with their lead-ins.
  const held = Float64Array.from(
    { length: path.length + Math.max(leadSamples, 0) },
    (_, i) => path[Math.min(i, path.length - 1)] - path[0],
  );
  const weights = fitBumps(held, samplesPerKnot);
  return sumOfShifts(weights, command, samplesPerKnot, path.length, leadSamples).map(
    (value) => value + path[0],
  );
}
