// How strongly the command's acceleration is penalised: as little as lets a typical corner stay within the limit.
import { type AxisModel, frequencyResponse } from '../model/axis-model.js';

const LEAST_SECONDS = 0.00135;
const CANDIDATE_SECONDS = Array.from({ length: 16 }, (_, i) => LEAST_SECONDS * 1.1 ** i);
/** As parts of the ceiling: the nozzle's acceleration into the test corner, and what the command may reach. */
const NOZZLE_ACCEL = 0.5;
const COMMAND_ACCEL = 0.9;
const FREQUENCIES = 96;
const KNOTS_AROUND = 8;

/** `cornerSeconds` is the speed at which the nozzle takes a square corner, over the acceleration ceiling. */
export function smoothingSecondsFor(model: AxisModel, knotSeconds: number, cornerSeconds: number): number {
  const angles = Array.from({ length: FREQUENCIES }, (_, i) => (Math.PI * (i + 0.5)) / FREQUENCIES);
  const responses = angles.map((angle) => frequencyResponse(model, angle / (2 * Math.PI * knotSeconds)));

  // The command's acceleration when the nozzle brakes to the corner speed and then stops dead.
  const peakAccel = (smoothingSeconds: number): number => {
    const weight = (smoothingSeconds / knotSeconds) ** 4;
    const taps = new Float64Array(2 * KNOTS_AROUND + 1);
    angles.forEach((angle, i) => {
      const { re, im } = responses[i];
      const cost = FREQUENCIES * (re * re + im * im + weight * (2 - 2 * Math.cos(angle)) ** 2);
      for (let k = -KNOTS_AROUND; k <= KNOTS_AROUND; k++) {
        taps[k + KNOTS_AROUND] += (re * Math.cos(angle * k) + im * Math.sin(angle * k)) / cost;
      }
    });
    let [braking, peak] = [1, 0];
    for (const tap of taps) {
      braking -= tap;
      peak = Math.max(peak, Math.abs(NOZZLE_ACCEL * braking + (tap * cornerSeconds) / knotSeconds));
    }
    return peak;
  };
  const found = CANDIDATE_SECONDS.find((seconds) => peakAccel(seconds) <= COMMAND_ACCEL);
  return found ?? CANDIDATE_SECONDS[CANDIDATE_SECONDS.length - 1];
}
