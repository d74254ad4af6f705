// Test motions along one axis, as moves that Klipper's planner runs with exactly the intended acceleration.
import type { SensorRecording } from '../captures/capture.js';
import { SWEEPING_SECONDS } from '../sweeps/klipper-sweep.js';

/** One G1, with its own acceleration limit. */
export interface Stroke {
  /** Where it ends, in mm from the test point. */
  to: number;
  speed: number;
  accel: number;
  seconds: number;
}

export interface TestMotion {
  /** In mm from the test point. */
  from: number;
  strokes: Stroke[];
}

/** What a test motion may never exceed. `reach` is in mm to either side of the test point. */
export interface TestLimits {
  velocity: number;
  accel: number;
  reach: number;
}

/** A stretch of constant acceleration that Klipper commanded, in the layout of its motion report. */
export type MotionPhase = [
  startSeconds: number,
  seconds: number,
  startSpeed: number,
  accel: number,
  start: number[],
  direction: number[],
];

/** What the accelerometer felt and what was commanded meanwhile, on one clock. */
export interface Measurement {
  recording: SensorRecording;
  phases: MotionPhase[];
}

export interface SweepPlan {
  startHz: number;
  endHz: number;
  hzPerSecond: number;
  accelPerHz: number;
  /** The shaking rides on a slow swing, which goes this far to either side in mm, so that the carriage slides. */
  swingMm: number;
}

/** The speed along the axis at a time, with its sign. */
export type SpeedKnot = readonly [seconds: number, speed: number];

/** In rad/s. The period is that of the slow motion in Klipper's own test. */
export const SWING_RATE = (2 * Math.PI) / SWEEPING_SECONDS;

// A bed mesh puts slight corners in a line. Klipper's speed there goes by a move's length times its acceleration
// limit, so that product must not get small. This is the least of a move's time times that limit, in mm/s.
const LEAST_CHANGE = 0.4;
/** The part of a step for which a run holds the bottom of a dip. */
const HOLD_PART = 0.25;
/** The part of a sweep's ramps that is cut off at a dip. It takes under 1% off the shaking. */
const CLIPPED_PART = 0.04;
/** In mm/s. A move any slower could be too short for G-code. */
const LEAST_SPEED = 0.05;

export function isWithin({ from, strokes }: TestMotion, { velocity, accel, reach }: TestLimits): boolean {
  const allowed = (stroke: Stroke): boolean =>
    stroke.speed > 0 && stroke.speed <= velocity && stroke.accel <= accel && Math.abs(stroke.to) <= reach;
  return Math.abs(from) <= reach && strokes.every(allowed);
}

export function mirrored({ from, strokes }: TestMotion): TestMotion {
  return { from: -from, strokes: strokes.map((stroke) => ({ ...stroke, to: -stroke.to })) };
}

/**
 * The moves, starting at `from`, whose speed passes through each knot. The planner slows down only for a slower
 * move, so the bottom of a dip must be held between two knots.
 */
export function motionThrough(knots: readonly SpeedKnot[], from: number, mostAccel = Infinity): TestMotion {
  const strokes: Stroke[] = [];
  let at = from;
  const ramp = (before: number, after: number, seconds: number): void => {
    const [speed, change] = [Math.max(Math.abs(before), Math.abs(after)), Math.abs(after - before)];
    // A steady move keeps the last limit if it can, which saves a command.
    const kept = change ? 0 : (strokes.at(-1)?.accel ?? 0);
    const accel = Math.max(change / seconds, Math.min(LEAST_CHANGE / seconds, mostAccel), kept);
    at += Math.sign(before + after) * (speed * seconds - change ** 2 / (2 * accel));
    strokes.push({ to: at, speed, accel, seconds });
  };
  for (let i = 1; i < knots.length; i++) {
    const [[start, before], [end, after]] = [knots[i - 1], knots[i]];
    const turn = before * after < 0 ? before / (before - after) : 0;
    if (turn) ramp(before, 0, turn * (end - start));
    ramp(turn ? 0 : before, after, (1 - turn) * (end - start));
  }
  return { from, strokes };
}

/** The same moves, reaching equally far to either side of the test point. */
export function centred({ from, strokes }: TestMotion): TestMotion {
  const ends = [from, ...strokes.map(({ to }) => to)];
  const middle = (Math.min(...ends) + Math.max(...ends)) / 2;
  return { from: from - middle, strokes: strokes.map((stroke) => ({ ...stroke, to: stroke.to - middle })) };
}

/** Whether the head slows down to this knot and speeds up after it, without turning. */
const isDip = (before: number, speed: number, after: number): boolean =>
  speed * (before - speed) > 0 && speed * (after - speed) > 0;

/** The motion of Klipper's resonance test: half-cycles at a rising frequency, on top of a slow swing. */
export function sweepMotion({ startHz, endHz, hzPerSecond, accelPerHz, swingMm }: SweepPlan): TestMotion {
  const swingAccel = swingMm * SWING_RATE ** 2;
  const tips: SpeedKnot[] = [[0, 0]];
  for (let [hz, start, sign] = [startHz, 0, 1]; hz <= endHz; hz += (0.5 / hz) * hzPerSecond, sign = -sign) {
    const seconds = start + 0.25 / hz;
    const swing = swingMm * SWING_RATE * Math.sin(SWING_RATE * seconds);
    const speed = (sign * accelPerHz) / 4 + swing;
    // Shaking a little less never passes a limit.
    tips.push([seconds, Math.abs(speed) < LEAST_SPEED ? -sign * LEAST_SPEED : speed]);
    start += 0.5 / hz;
  }
  const [lastSeconds, lastSpeed] = tips[tips.length - 1];
  tips.push([lastSeconds + Math.abs(lastSpeed) / (accelPerHz * endHz + swingAccel) + 0.01, 0]);

  const knots = tips.flatMap((tip, i): SpeedKnot[] => {
    const [seconds, speed] = tip;
    const sides = [tips[i - 1], tips[i + 1]];
    if (!speed || !isDip(sides[0][1], speed, sides[1][1])) return [tip];
    const cut = CLIPPED_PART * Math.min(...sides.map(([, other]) => Math.abs(other - speed)));
    return sides.map(([time, other]) => [
      seconds + (cut / Math.abs(other - speed)) * (time - seconds),
      speed + Math.sign(speed) * cut,
    ]);
  });
  return motionThrough(knots, -swingMm, accelPerHz * endHz);
}

/** A run through the test point that has each of `speeds` in turn, `stepSeconds` apart. It never reverses. */
export function runAtSpeeds(speeds: readonly number[], stepSeconds: number): TestMotion {
  const knots = speeds.flatMap((speed, i): SpeedKnot[] =>
    (isDip(speeds[i - 1], speed, speeds[i + 1]) ? [i, i + HOLD_PART] : [i]).map((step) => [
      step * stepSeconds,
      speed,
    ]),
  );
  return centred(motionThrough(knots, 0));
}
