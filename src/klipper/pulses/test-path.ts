// The generic outline that pulses are designed for: walls, arcs and rough curves of every direction, size and speed.
import { formatNumber } from '../../core/gcode/format-number.js';
import { KlipperTiming } from '../../core/plan/klipper-timing.js';
import { GcodeReader } from '../../core/gcode/reader.js';
import type { Profile } from '../../profile/schema.js';

/** The samples are also the grid of pulse times. */
export const SAMPLES_PER_SECOND = 2000;
export const STEP_SECONDS = 1 / SAMPLES_PER_SECOND;

const PATH_SECONDS = 16;
const REST_SECONDS = 0.1;
/** Enough to fill PATH_SECONDS on the fastest printer. */
const FEATURES = 320;
/** How far slicers let a chord stray from its curve, in mm. */
const SLICER_RESOLUTION = 0.0125;
/** Error counts as ringing once acceleration is this far away, since the wall should be flat there. */
const CALM_SECONDS = 0.02;

export interface TestPath {
  x: Float64Array;
  y: Float64Array;
  /** 1 on the flat of a wall. */
  calm: Uint8Array;
}

/** The `index`th of a sequence that covers 0 to 1 evenly. Sequences of different primes are unrelated. */
const spread = (index: number, prime: number): number => ((index + 1) * Math.sqrt(prime)) % 1;
const between = (least: number, most: number, part: number): number => least * (most / least) ** part;

/** Each segment's length in mm, and the turn in radians that follows it. */
function featureSegments(index: number): [number, number][] {
  const [size, side] = [spread(index, 2), spread(index, 3) < 0.5 ? -1 : 1];
  if (index % 2 === 0) return [[between(2, 60, size), 0]];
  if (index % 4 === 1) {
    const radius = between(1.5, 30, size);
    const chord = Math.sqrt(8 * radius * SLICER_RESOLUTION);
    const count = Math.ceil((between(0.5, 3, spread(index, 5)) * radius) / chord);
    return Array.from({ length: count }, () => [chord, (side * chord) / radius]);
  }
  return Array.from({ length: 16 }, (_, i) => [
    between(0.3, 3, spread(16 * index + i, 7)),
    side * 0.5 * (spread(16 * index + i, 11) - 0.35),
  ]);
}

/** One unbroken line, which takes no notice of the bed's size. */
export function* outlineGcode(printAccel: number, features = FEATURES, flow = 0, z = 1): Generator<string> {
  yield* [
    'G90',
    'M83',
    `SET_KINEMATIC_POSITION X=0 Y=0 Z=${formatNumber(z, 3)}`,
    'G1 X0 Y0',
    `M204 S${formatNumber(printAccel, 3)}`,
  ];
  let [x, y, heading] = [0, 0, 0];
  for (let index = 0; index < features; index++) {
    // Many walls of real parts run along an axis, where the other axis's error shows in full.
    if (index % 4 === 0) heading = (Math.round(heading / (Math.PI / 2)) * Math.PI) / 2;
    const feed = formatNumber(60 * between(60, 200, spread(index, 13)), 0);
    for (const [length, turn] of featureSegments(index)) {
      x += length * Math.cos(heading);
      y += length * Math.sin(heading);
      heading += turn;
      yield `G1 X${formatNumber(x, 3)} Y${formatNumber(y, 3)} E${formatNumber(flow * length, 5)} F${feed}`;
    }
    heading += (spread(index, 17) - 0.5) * 1.8 * Math.PI;
  }
}

function calmSamples(x: Float64Array, y: Float64Array): Uint8Array {
  const calm = new Uint8Array(x.length).fill(1);
  const reach = Math.round(CALM_SECONDS / STEP_SECONDS);
  const accel = (values: Float64Array, k: number): number =>
    Math.abs(values[k + 1] - 2 * values[k] + values[k - 1]);
  for (let k = 1; k < x.length - 1; k++) {
    if (accel(x, k) + accel(y, k) > 1e-8) calm.fill(0, Math.max(k - reach, 0), k + reach);
  }
  return calm;
}

/** The outline as Klipper would time it on this printer, from rest. */
export function testPath(profile: Profile, printAccel: number): TestPath {
  const length = PATH_SECONDS * SAMPLES_PER_SECOND;
  const [x, y] = [new Float64Array(length), new Float64Array(length)];
  let k = REST_SECONDS * SAMPLES_PER_SECOND;
  const timing = new KlipperTiming(profile, (timed, startSeconds) => {
    const since = (): number => k * STEP_SECONDS - REST_SECONDS - startSeconds;
    for (; k < length && since() <= timed.duration; k++) {
      const part = timed.distanceAt(Math.max(since(), 0)) / timed.length;
      x[k] = timed.move.x + part * timed.move.dx;
      y[k] = timed.move.y + part * timed.move.dy;
    }
  });
  // Any slower, and a wall would be refused for taking too long.
  const printer = { ...profile.printer, max_velocity: Math.max(profile.printer.max_velocity, 1) };
  for (const item of new GcodeReader({ ...profile, printer }).read(outlineGcode(printAccel), true))
    timing.add(item);
  return { x, y, calm: calmSamples(x, y) };
}
