// Questions about the motion that Klipper reported: how far, how fast and how hard it went, and where it was.
import { sum } from '../math/statistics.js';
import type { MotionPhase } from '../tuning/live/test-motion.js';

const distanceIn = ([, , speed, accel]: MotionPhase, seconds: number): number =>
  seconds * (speed + 0.5 * accel * seconds);

export const endOf = ([start, seconds]: MotionPhase): number => start + seconds;

/** A test of whether the reported phases have reached the end of a path of this length. */
export const covers =
  (lengthMm: number) =>
  (phases: readonly MotionPhase[]): boolean =>
    sum(phases.map((phase) => distanceIn(phase, phase[1]))) >= lengthMm - 0.01;

/** The X and the Y position every `stepSeconds` from `fromSeconds`. The head rests outside the phases. */
export function commandedPath(
  phases: readonly MotionPhase[],
  fromSeconds: number,
  stepSeconds: number,
  count: number,
): Float64Array[] {
  const path = [new Float64Array(count), new Float64Array(count)];
  for (let k = 0, i = 0; k < count; k++) {
    const time = fromSeconds + k * stepSeconds;
    while (i + 1 < phases.length && phases[i + 1][0] <= time) i++;
    const [start, seconds, , , from, direction] = phases[i];
    const distance = distanceIn(phases[i], Math.min(Math.max(time - start, 0), seconds));
    path.forEach((axis, a) => (axis[k] = from[a] + direction[a] * distance));
  }
  return path;
}

/** The rate of change between each sample and the one `lag` samples later. */
export function slopes(values: Float64Array, stepSeconds: number, lag = 1): Float64Array {
  return values.subarray(lag).map((value, k) => (value - values[k]) / (lag * stepSeconds));
}

export interface Effort {
  speed: number;
  /** Averaged over a few milliseconds, since a rotor rides out anything shorter. */
  accel: number;
}

const [STEP_SECONDS, SUSTAINED_STEPS] = [0.0005, 6];

/** The most that was asked along a unit direction. */
export function effortAlong(phases: readonly MotionPhase[], [alongX, alongY]: readonly number[]): Effort {
  const count = Math.ceil((endOf(phases[phases.length - 1]) - phases[0][0]) / STEP_SECONDS);
  const [x, y] = commandedPath(phases, phases[0][0], STEP_SECONDS, count);
  const speeds = slopes(
    x.map((value, k) => alongX * value + alongY * y[k]),
    STEP_SECONDS,
  );
  const peak = (values: Float64Array): number =>
    values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  return { speed: peak(speeds), accel: peak(slopes(speeds, STEP_SECONDS, SUSTAINED_STEPS)) };
}
