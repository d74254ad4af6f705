// Questions about the motion that Klipper reported: how far, how fast and how hard it went, and where it was.
import { clamp } from '../../core/math/numbers.js';
import { sum } from '../../core/math/statistics.js';
import { STEP_SECONDS, type XySeries } from '../../core/simulate/sampled-motion.js';
import type { MotionPhase } from '../live/test-motion.js';

const distanceIn = ([, , speed, accel]: MotionPhase, seconds: number): number =>
  seconds * (speed + 0.5 * accel * seconds);

export function endOf(phases: readonly MotionPhase[]): number {
  const [start, seconds] = phases[phases.length - 1];
  return start + seconds;
}

/** A test of whether the reported phases have come to rest at the end of a path, which skew correction may shorten. */
export const covers =
  (lengthMm: number) =>
  (phases: readonly MotionPhase[]): boolean => {
    const [, seconds, speed, accel] = phases[phases.length - 1];
    return (
      speed + accel * seconds < 1e-3 &&
      sum(phases.map((phase) => distanceIn(phase, phase[1]))) >= 0.99 * lengthMm
    );
  };

export const evenTimes = (fromSeconds: number, toSeconds: number): Float64Array =>
  Float64Array.from(
    { length: Math.ceil((toSeconds - fromSeconds) / STEP_SECONDS) },
    (_, k) => fromSeconds + k * STEP_SECONDS,
  );

/** The position at each of the rising `times`. The head rests outside the phases. */
export function commandedPath(phases: readonly MotionPhase[], times: Float64Array): XySeries {
  const [x, y] = [new Float64Array(times.length), new Float64Array(times.length)];
  let i = 0;
  times.forEach((time, k) => {
    while (i + 1 < phases.length && phases[i + 1][0] <= time) i++;
    const [start, seconds, , , from, direction] = phases[i];
    const distance = distanceIn(phases[i], clamp(time - start, 0, seconds));
    x[k] = from[0] + direction[0] * distance;
    y[k] = from[1] + direction[1] * distance;
  });
  return { x, y };
}

/** The acceleration along an axis, averaged over `reachSeconds` to either side of each time. */
export function commandedAccel(
  phases: readonly MotionPhase[],
  times: Float64Array,
  axis: keyof XySeries,
  reachSeconds: number,
): Float64Array {
  const [before, now, after] = [-reachSeconds, 0, reachSeconds].map(
    (shift) =>
      commandedPath(
        phases,
        times.map((time) => time + shift),
      )[axis],
  );
  return now.map((mm, k) => (before[k] - 2 * mm + after[k]) / reachSeconds ** 2);
}

/** The rate of change between each of `evenTimes` and the one `lag` later. */
const slopes = (values: Float64Array, lag: number): Float64Array =>
  values.subarray(lag).map((value, k) => (value - values[k]) / (lag * STEP_SECONDS));

export interface Effort {
  speed: number;
  /** Averaged over a few milliseconds, since a rotor rides out anything shorter. */
  accel: number;
}

const SUSTAINED_STEPS = Math.round(0.003 / STEP_SECONDS);

const peak = (values: Float64Array): number =>
  values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);

/** The most that was asked along a unit direction. */
export function effortAlong(phases: readonly MotionPhase[], [alongX, alongY]: readonly number[]): Effort {
  const { x, y } = commandedPath(phases, evenTimes(phases[0][0], endOf(phases)));
  const speeds = slopes(
    x.map((mm, k) => alongX * mm + alongY * y[k]),
    1,
  );
  return { speed: peak(speeds), accel: peak(slopes(speeds, SUSTAINED_STEPS)) };
}
