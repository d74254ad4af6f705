// From the filament that a file commands to the plastic that leaves the nozzle.
import { clamp } from '../math/numbers.js';
import {
  DEFAULT_SMOOTH_SECONDS,
  type ExtruderModel,
  beforeFlowFactor,
  outflow,
  scaledMelt,
} from '../model/extruder.js';
import { STEP_SECONDS, type SampledMotion } from './sampled-motion.js';
import { scratchArray } from './scratch.js';

/**
 * Pressure advance drives the motor `advance * flow` ahead, and the melt follows with a first-order lag. This is
 * what the two leave of the command: nothing changes where the lag is the advance, that is where `meltFactor` is 1.
 */
function afterAdvanceAndMelt(
  { extruded, moves, moveIndex }: SampledMotion,
  meltFactor: number,
): Float64Array {
  if (meltFactor === 1) return extruded;
  const result = scratchArray(extruded.length);
  result[0] = extruded[0];
  for (let k = 1, laggingFlow = (extruded[1] - extruded[0]) / STEP_SECONDS; k < extruded.length; k++) {
    const advance = moves[moveIndex[k]].move.settings.advance.seconds ?? 0;
    const flow = (extruded[k] - extruded[k - 1]) / STEP_SECONDS;
    laggingFlow = flow + (laggingFlow - flow) * Math.exp(-STEP_SECONDS / (meltFactor * advance));
    result[k] = extruded[k] + (1 - meltFactor) * advance * laggingFlow;
  }
  return result;
}

/** The motor's position before smoothing. */
function advanced({ extruded, moves, moveIndex }: SampledMotion, halfWidths: Float64Array): Float64Array {
  const result = scratchArray(extruded.length);
  for (let k = 0, last = extruded.length - 1; k <= last; k++) {
    const advance = halfWidths[moveIndex[k]] && (moves[moveIndex[k]].move.settings.advance.seconds ?? 0);
    const at = clamp(k, 1, last - 1);
    result[k] = extruded[k] + (advance * (extruded[at + 1] - extruded[at - 1])) / (2 * STEP_SECONDS);
  }
  return result;
}

/** From its first value, and carried on for `margin` samples at either end. */
function summedTwice(signal: Float64Array, margin: number): Float64Array {
  const sums = scratchArray(signal.length + 2 * margin);
  for (let i = 1, once = 0; i < sums.length; i++) {
    once += signal[clamp(i - 1 - margin, 0, signal.length - 1)] - signal[0];
    sums[i] = sums[i - 1] + once;
  }
  return sums;
}

/** A triangle's average is a second difference of the twice summed signal, whatever its width. */
function averaged(
  signal: Float64Array,
  sums: Float64Array,
  halfWidths: Float64Array,
  moveIndex: Int32Array,
): Float64Array {
  const result = scratchArray(signal.length);
  result.set(signal);
  for (let k = 0, at = (sums.length - signal.length) >> 1; k < signal.length; k++, at++) {
    const samples = halfWidths[moveIndex[k]];
    if (samples <= 1) continue;
    // Between whole samples, the two nearest triangles are mixed.
    const narrow = Math.floor(samples);
    const part = samples - narrow;
    const inner = sums[at + narrow] + sums[at - narrow];
    const outer = sums[at + narrow + 1] + sums[at - narrow - 1];
    const area = narrow * narrow + part * (2 * narrow + 1);
    result[k] = signal[0] + (inner + part * (outer - inner) - 2 * sums[at]) / area;
  }
  return result;
}

/**
 * The plastic laid by each sample, in mm of filament. Wherever the advance is on, Klipper averages the extruder under
 * a triangle one smooth time wide: the file's, or `smoothSeconds` if that is shorter. Retractions count as perfect.
 * The hot end stores `meltFactor` times what `melt` says, or without one, what the advance does.
 */
export function plasticExtruded(
  motion: SampledMotion,
  { smoothSeconds = Infinity, melt }: Omit<ExtruderModel, 'advanceSeconds'>,
  meltFactor = 1,
): Float64Array {
  const { moves, moveIndex } = motion;
  const halfWidths = scratchArray(moves.length);
  let widest = 0;
  for (let i = 0; i < moves.length; i++) {
    const { seconds, smoothSeconds: own = DEFAULT_SMOOTH_SECONDS } = moves[i].move.settings.advance;
    if (seconds) halfWidths[i] = Math.min(smoothSeconds, own) / 2 / STEP_SECONDS;
    widest = Math.max(widest, halfWidths[i]);
  }
  const smoothed = (sharp: Float64Array): Float64Array =>
    averaged(sharp, summedTwice(sharp, Math.ceil(widest) + 1), halfWidths, moveIndex);
  if (melt) {
    const motor = smoothed(advanced(motion, halfWidths));
    const { flowFactor } = moves[moveIndex[motion.first]].move.settings;
    const real = beforeFlowFactor(scaledMelt(melt, meltFactor), flowFactor);
    const firstFlow = (motion.extruded[1] - motion.extruded[0]) / STEP_SECONDS;
    return outflow(real, motor, STEP_SECONDS, scratchArray(motor.length), firstFlow);
  }
  // Klipper applies no advance without a smooth time either.
  return widest ? smoothed(afterAdvanceAndMelt(motion, meltFactor)) : motion.extruded;
}
