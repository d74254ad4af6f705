// The motion of the live vibration test, and cutting its recording into runs.
import { toSignificantDigits } from '../../core/math/numbers.js';
import type { Point, TestPath } from '../checks/test-path.js';
import type { Measurement, TestLimits } from '../live/test-motion.js';
import { LEAST_SPEED, type SpeedRun } from './steady-strokes.js';

/** The diagonals move one belt each. On the other two headings, the lines of both belts, X and Y all lie apart. */
export const COREXY_HEADINGS = [45, 135, 14, 104];
export const REST_SECONDS = 0.2;
/** In all headings together. With the times below, they take at most 125 s. */
const RUNS = 68;
const [STEADY_SECONDS, LEAST_STEADY_SECONDS, MOST_RAMP_SECONDS] = [0.6, 0.35, 0.2];
export const MOST_REACH = 70;
export const [MOST_SPEED, MOST_ACCEL] = [200, 3000];

/** Even ratios, up to the highest speed that leaves a steady stretch. None if that is too low to tell anything. */
export function testSpeeds({ velocity, accel, reach }: TestLimits, headings: number): number[] {
  const rampLimit = accel * MOST_RAMP_SECONDS;
  const fits = (speed: number): boolean => speed * (LEAST_STEADY_SECONDS + speed / accel) <= 2 * reach;
  let top = Math.floor(Math.min(velocity, rampLimit));
  while (top > 0 && !fits(top)) top--;
  const [least, count] = [LEAST_SPEED + 5, Math.floor(RUNS / headings)];
  if (top < 2 * least) return [];
  return [
    ...new Set(
      Array.from({ length: count }, (_, i) => Math.round(least * (top / least) ** (i / (count - 1)))),
    ),
  ];
}

/** Out and back. All the runs of a heading start at one place. */
export function runPath(degrees: number, speed: number, { accel, reach }: TestLimits): TestPath {
  const heading = (degrees * Math.PI) / 180;
  const at = (mm: number): Point => [mm * Math.cos(heading), mm * Math.sin(heading)];
  const length = Math.min(speed * (STEADY_SECONDS + speed / accel), 2 * reach);
  return { from: at(-reach), legs: [length - reach, -reach].map((mm) => ({ to: at(mm), speed, accel })) };
}

/** Runs are parted by rests. Each speed is the one that Klipper reports, in case a limit held it back. */
export function splitRuns({ recording, phases }: Measurement, degrees: number): SpeedRun[] {
  const spans: { from: number; to: number; speed: number }[] = [];
  for (const [start, seconds, speed] of phases) {
    const last = spans.at(-1);
    if (last && start - last.to < REST_SECONDS / 2)
      Object.assign(last, { to: start + seconds, speed: Math.max(last.speed, speed) });
    else spans.push({ from: start, to: start + seconds, speed });
  }
  const { seconds, channels } = recording;
  const indexAt = (time: number): number => seconds.findLastIndex((each) => each < time) + 1;
  return spans.map(({ from, to, speed }) => {
    const cut = (values: Float64Array): Float64Array =>
      values.subarray(indexAt(from - REST_SECONDS / 4), indexAt(to + REST_SECONDS / 2));
    return {
      degrees,
      speed: toSignificantDigits(speed, 3),
      recording: { ...recording, seconds: cut(seconds), channels: channels.map(cut) },
    };
  });
}
