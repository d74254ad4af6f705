// Test motions along one axis, as moves that Klipper's planner runs with exactly the intended acceleration.
import type { SensorRecording } from '../captures/capture.js';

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
}

// A bed mesh puts slight corners in a line. Klipper's speed there goes by a move's length times its acceleration
// limit, so that product must not get small.
const LEAST_ACCEL = 200;
const HOLD_PART = 0.25;

export function isWithin({ from, strokes }: TestMotion, { velocity, accel, reach }: TestLimits): boolean {
  const allowed = (stroke: Stroke): boolean =>
    stroke.speed > 0 && stroke.speed <= velocity && stroke.accel <= accel && Math.abs(stroke.to) <= reach;
  return Math.abs(from) <= reach && strokes.every(allowed);
}

export function mirrored({ from, strokes }: TestMotion): TestMotion {
  return { from: -from, strokes: strokes.map((stroke) => ({ ...stroke, to: -stroke.to })) };
}

/** The motion of Klipper's resonance test: half-cycles from rest to rest, at a rising frequency. */
export function sweepMotion({ startHz, endHz, hzPerSecond, accelPerHz }: SweepPlan): TestMotion {
  const strokes: Stroke[] = [];
  for (let [hz, at, sign] = [startHz, 0, 1]; hz <= endHz; hz += (0.5 / hz) * hzPerSecond, sign = -sign) {
    const [accel, rampSeconds] = [accelPerHz * hz, 0.25 / hz];
    at += sign * accel * rampSeconds ** 2;
    strokes.push({ to: at, speed: accel * rampSeconds, accel, seconds: 2 * rampSeconds });
  }
  return { from: 0, strokes };
}

/** A run through the test point that has each of `speeds` in turn, `stepSeconds` apart. It never reverses. */
export function runAtSpeeds(speeds: readonly number[], stepSeconds: number): TestMotion {
  const strokes: Stroke[] = [];
  let at = 0;
  const ramp = (before: number, after: number, seconds: number, leastAccel = LEAST_ACCEL): void => {
    const [speed, change] = [Math.max(before, after), Math.abs(after - before)];
    const accel = Math.max(change / seconds, leastAccel);
    at += speed * seconds - change ** 2 / (2 * accel);
    strokes.push({ to: at, speed, accel, seconds });
  };
  for (let i = 1; i < speeds.length; i++) {
    // The planner slows down only for a slower move, so the bottom of a dip needs a move of its own.
    const isDip = speeds[i - 1] < speeds[i - 2] && speeds[i - 1] < speeds[i];
    if (isDip) ramp(speeds[i - 1], speeds[i - 1], HOLD_PART * stepSeconds, LEAST_ACCEL / HOLD_PART);
    ramp(speeds[i - 1], speeds[i], (isDip ? 1 - HOLD_PART : 1) * stepSeconds);
  }
  return { from: -at / 2, strokes: strokes.map((stroke) => ({ ...stroke, to: stroke.to - at / 2 })) };
}
