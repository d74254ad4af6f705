// How far the nozzle strays across each straight side of a lap, from an accelerometer and from the model.
// Across a side the nozzle should not move at all, so whatever the sensor feels in that direction is error.
import { UnringError } from '../../core/errors.js';
import { leastSquares } from '../../core/math/least-squares.js';
import { highest, mean, median, sum } from '../../core/math/statistics.js';
import type { XySeries } from '../../core/simulate/sampled-motion.js';
import { SEEN_FROM } from '../../core/simulate/meters.js';
import type { AxisName } from '../captures/capture.js';
import type { Measurement, MotionPhase } from '../live/test-motion.js';
import type { SensorView } from './axis-drift.js';
import { commandedPath, endOf, evenTimes } from './commanded-motion.js';
import { type Leg, type Point, type TestPath, cornersOf } from './test-path.js';

/** In µm, at each of a side's samples. */
export interface SideTrace {
  /** From the start of the lap. */
  alongMm: Float64Array;
  /** The mean of the laps. */
  measured: Float64Array;
  /** The variance of that mean. */
  noise: Float64Array;
  predicted: Float64Array;
}

/** RMS over time, in µm, so a rounded corner counts too. `measured` includes the noise. */
export interface Vibration {
  measured: number;
  /** The same without the corners: ringing alone. */
  onFlats: number;
  noise: number;
  predicted: number;
}

type Corner = Record<AxisName, number>;

export interface LapModel {
  corners: readonly Corner[];
  /** Where the model puts the nozzle for a command. */
  predict: (command: XySeries) => XySeries;
  /** A compensated command is off the path on purpose, so the prediction must tell when each side begins. */
  isCompensated: boolean;
}

export const LAP_REST_SECONDS = 0.15;
const MARGIN_SECONDS = 0.025;
const LEAST_LAPS = 4;
/** A shaper's rounding is over within this distance of a corner. */
const CORNER_MM = 1;

/**
 * An L with sides of about 0.15 s: over a longer time the sensor's noise adds up to more than the error. Its speeds
 * differ, since at any one speed the braking may happen to last a whole period and leave no ringing.
 */
export function lapPath(topSpeed: number, accel: number): TestPath {
  const sides = [
    [9, -9, 1],
    [9, -1, 0.45],
    [1, -1, 0.45],
    [1, 9, 0.65],
    [-9, 9, 0.65],
    [-9, -9, 1],
  ];
  return {
    from: [-9, -9],
    legs: sides.map(([x, y, part]) => ({ to: [x, y], speed: part * topSpeed, accel })),
  };
}

/**
 * A square whose sides zigzag a little, so that the axis across each turns back twice while the other runs on. That is
 * where friction marks a wall. At the L's corners an axis only stops, and an accelerometer cannot tell where.
 */
export function zigzagPath(topSpeed: number, accel: number, reach: number): TestPath {
  const half = Math.min(12, reach / 1.05);
  let side: Point[] = [
    [-0.4 * half, -1.05 * half],
    [0.35 * half, -0.95 * half],
    [half, -half],
  ];
  const legs: Leg[] = [];
  for (let turn = 0; turn < 4; turn++, side = side.map(([x, y]) => [-y, x]))
    legs.push(...side.map((to) => ({ to, speed: Math.min(topSpeed, 90), accel })));
  return { from: [-half, -half], legs };
}

/** Where the sliced laps turned, in the machine's coordinates, after any offset and skew correction. */
export function reportedCorners(path: TestPath, slicedPhases: readonly MotionPhase[]): Corner[] {
  const starts = slicedPhases.map(([, , , , [x, y]]) => ({ x, y }));
  const [offsetX, offsetY] = [starts[0].x - path.from[0], starts[0].y - path.from[1]];
  return cornersOf(path).map(([x, y]) =>
    highest(starts, (start) => -Math.hypot(start.x - x - offsetX, start.y - y - offsetY)),
  );
}

/** The laps that ran on time. */
function lapsIn(phases: readonly MotionPhase[]): MotionPhase[][] {
  const laps: MotionPhase[][] = [];
  for (const phase of phases) {
    const last = laps.at(-1);
    if (last && phase[0] - endOf(last) < LAP_REST_SECONDS / 2) last.push(phase);
    else laps.push([phase]);
  }
  const seconds = (lap: MotionPhase[]): number => endOf(lap) - lap[0][0];
  const usual = median(laps.map(seconds));
  const kept = laps.filter((lap) => Math.abs(seconds(lap) - usual) < 0.001);
  if (kept.length >= LEAST_LAPS) return kept;
  throw new UnringError(
    "Too few of the test's laps ran on time. Try again when the printer's computer is less busy.",
  );
}

/** The sensor's motion along an axis at rising `times`, give or take a parabola. */
function sensedPath({ recording }: Measurement, sensor: SensorView, times: Float64Array): Float64Array {
  const { seconds, channels } = recording;
  const accelAt = (i: number): number => sum(channels.map((values, c) => sensor.weights[c] * values[i]));
  let [i, mm, speed] = [Math.max(seconds.findIndex((time) => time >= times[0]) - 1, 0), 0, 0];
  return times.map((time) => {
    const late = time + sensor.delaySeconds;
    for (; i + 2 < seconds.length && seconds[i + 1] <= late; i++) {
      mm += speed * (seconds[i + 1] - seconds[i]);
      speed += (accelAt(i + 1) * (seconds[i + 2] - seconds[i])) / 2;
    }
    return mm + speed * (late - seconds[i]);
  });
}

/**
 * Removes what an accelerometer cannot know: the starting place and speed, gravity, and the part of the motion
 * along the side that a slightly turned sensor feels across it. Gives µm.
 */
function detrender(along: Float64Array): (mm: Float64Array) => Float64Array {
  const time = along.map((_, k) => (2 * k) / along.length - 1);
  const trends = [time.map(() => 1), time, time.map((t) => t * t), along.map((mm) => mm - along[0])];
  return (mm) => {
    const parts = leastSquares(trends, mm) ?? [];
    return mm.map((value, k) => 1000 * (value - sum(parts.map((part, i) => part * trends[i][k]))));
  };
}

/** The traces of the sides that lie across each axis in `sensors`, and the time that a lap takes. */
export function traceLaps(
  measurement: Measurement,
  sensors: Partial<Record<AxisName, SensorView>>,
  { corners, predict, isCompensated }: LapModel,
): { traces: SideTrace[]; lapSeconds: number } {
  const laps = lapsIn(measurement.phases);
  const [[firstStart]] = laps[0];
  const times = evenTimes(firstStart - MARGIN_SECONDS, endOf(laps[0]) + MARGIN_SECONDS);
  const command = commandedPath(laps[0], times);
  const nozzle = predict(command);
  const guide = isCompensated ? nozzle : command;

  const traces: SideTrace[] = [];
  for (let side = 1, end = 0, lapMm = 0; side < corners.length; side++) {
    const [from, to] = [corners[side - 1], corners[side]];
    const [along, across] =
      Math.abs(to.x - from.x) > Math.abs(to.y - from.y) ? (['x', 'y'] as const) : (['y', 'x'] as const);
    const sign = Math.sign(to[along] - from[along]);
    // A side ends where the next one is the nearer.
    const isOnSide = (k: number): boolean =>
      side + 1 === corners.length ||
      sign * (to[along] - guide[along][k]) > Math.abs(guide[across][k] - to[across]);
    const start = end;
    while (end < times.length && isOnSide(end)) end++;
    const alongMm = guide[along].slice(start, end).map((mm) => lapMm + sign * (mm - from[along]));
    lapMm += Math.abs(to[along] - from[along]);
    const sensor = sensors[across];
    if (!sensor) continue;

    const detrend = detrender(alongMm);
    const byLap = laps.map(([[lapStart]]) =>
      detrend(
        sensedPath(
          measurement,
          sensor,
          times.slice(start, end).map((time) => time + lapStart - firstStart),
        ),
      ),
    );
    const measured = alongMm.map((_, k) => mean(byLap.map((lap) => lap[k])));
    const noise = measured.map(
      (centre, k) => mean(byLap.map((lap) => (lap[k] - centre) ** 2)) / (laps.length - 1),
    );
    traces.push({ alongMm, measured, noise, predicted: detrend(nozzle[across].slice(start, end)) });
  }
  return { traces, lapSeconds: endOf(laps[0]) - firstStart };
}

export function vibrationOf(traces: readonly SideTrace[]): Vibration {
  const all = (key: keyof SideTrace): number[] => traces.flatMap((trace) => [...trace[key]]);
  const rms = (values: number[]): number => Math.sqrt(mean(values.map((microns) => microns ** 2)));
  const flats = traces.flatMap(({ alongMm, measured }) => [
    ...measured.filter(
      (_, k) => Math.min(alongMm[k] - alongMm[0], alongMm[alongMm.length - 1] - alongMm[k]) > CORNER_MM,
    ),
  ]);
  return {
    onFlats: rms(flats),
    measured: rms(all('measured')),
    noise: Math.sqrt(mean(all('noise'))),
    predicted: rms(all('predicted')),
  };
}

export type CheckVerdict = 'better' | 'no measurable gain' | 'worse';

/** A real machine does not repeat itself more closely than this. */
const LEAST_DIFFERENCE = 0.1;
/** Noise alone seldom makes two figures differ by this part of its floor. */
const CHANCE_DIFFERENCE = 0.7;

/** Ripples show more than a rounded corner does, so sharper corners never make up for ripples that can be seen. */
export function compareVibration(shaper: Vibration, unring: Vibration): CheckVerdict {
  const gainIn = (key: 'measured' | 'onFlats'): number => {
    const gain = shaper[key] - unring[key];
    const chance = CHANCE_DIFFERENCE * Math.max(shaper.noise, unring.noise);
    return Math.abs(gain) > Math.max(chance, LEAST_DIFFERENCE * shaper[key]) ? gain : 0;
  };
  if (gainIn('measured') < 0 || (gainIn('onFlats') < 0 && unring.onFlats > SEEN_FROM.ripple)) return 'worse';
  return gainIn('measured') > 0 ? 'better' : 'no measurable gain';
}
