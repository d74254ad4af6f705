// An axis model as a finite sampled impulse response.
import { clamp } from '../../math/numbers.js';
import { magnitude } from '../../math/complex.js';
import { type AxisModel, frequencyResponse, poles } from '../../model/axis-model.js';
import { timeResponse } from '../../model/time-response.js';

/** Time constants that are kept of a ringing pole, and of a real one, whose tail does not average out. */
const RINGING_DECAYS = 3.7;
const CREEPING_DECAYS = 12;
/** The tail is faded out over this part, because a cut would itself look like a kick. */
const FADED_PART = 0.4;
const LONGEST_SECONDS = 2;
const ALMOST_DC_HZ = 1e-4;

/** How long the model goes on ringing. */
export function settlingSeconds(model: AxisModel): number {
  let [longest, stacked] = [0, 0];
  for (const pole of poles(model)) {
    const creeping = (pole.re / magnitude(pole)) ** 2;
    longest = Math.max(longest, (RINGING_DECAYS + creeping * (CREEPING_DECAYS - RINGING_DECAYS)) / -pole.re);
    // Poles that do not ring delay one another.
    stacked += (2 * creeping) / -pole.re;
  }
  return Math.min(longest + stacked, LONGEST_SECONDS);
}

/** The natural frequencies in Hz. */
export function poleFrequencies(model: AxisModel): number[] {
  return poles(model).map((pole) => magnitude(pole) / (2 * Math.PI));
}

/**
 * The response to a command that rises in a straight line to 1 at sample 1 and falls back by sample 2.
 * What is faded out is the ringing that follows a ramp, not the impulse response itself, so the model's gain
 * and lag stay exact: at printing speeds a lag that is 10 µs off is already 3 µm of error.
 */
export function impulseResponse(model: AxisModel, stepSeconds: number, samples: number): Float64Array {
  const slow = frequencyResponse(model, ALMOST_DC_HZ);
  const gain = Math.round(slow.re);
  const lagSamples = -slow.im / (2 * Math.PI * ALMOST_DC_HZ * stepSeconds);
  const last = samples - 2;
  const ramp = timeResponse(
    model,
    new Float64Array(samples).map((_, k) => k),
    stepSeconds,
  ).map((value, k) => {
    const settled = gain * k - lagSamples;
    const faded = clamp(1 - (last - k) / (FADED_PART * last), 0, 1);
    return settled + (value - settled) * (0.5 + 0.5 * Math.cos(Math.PI * faded));
  });
  // What passes straight through keeps its corners, so on average it runs inside its own samples.
  ramp[0] += model.direct / 12;
  return ramp.map((value, k) => value - 2 * (ramp[k - 1] ?? 0) + (ramp[k - 2] ?? 0));
}
