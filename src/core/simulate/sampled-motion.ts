// A stretch of moves as positions at even steps of time.
import type { Settings } from '../gcode/moves.js';
import type { Stretch } from './sampling/piece.js';
import { scratchArray } from './scratch.js';

export const STEP_SECONDS = 0.0005;
/** Sampled beyond a stretch: more than any shaper, smoothing or search looks ahead. */
const LOOK_AHEAD_SECONDS = 0.15;
/** A wall is flat where the motion has no acceleration for this long either way. */
const FLAT_SECONDS = 0.02;
/** In mm/s². Above the wobble that rounded coordinates give a straight line. */
const FLAT_ACCEL = 10;
const PER_STEP_4 = STEP_SECONDS ** -4;

export interface XySeries {
  readonly x: Float64Array;
  readonly y: Float64Array;
}

/** Where the file's coordinates jump, as after homing, the samples carry on without a jump. */
export interface SampledMotion extends Stretch, XySeries {
  /** The samples from `first` up to `end` are the stretch itself; the others lead into it and out of it. */
  readonly first: number;
  readonly end: number;
  /** For each sample: the index of its move, the fraction of that move which is done, and the filament laid. */
  readonly moveIndex: Int32Array;
  readonly progress: Float64Array;
  readonly extruded: Float64Array;
  /** For each move: from the samples' coordinates to the file's. */
  readonly shift: XySeries;
  /** The printer's own shaper, from each sample at which it changes. */
  readonly shapers: readonly { from: number; frequencies: Settings['shaper'] }[];
}

export function sampleMotion(stretch: Stretch, runInSeconds: number): SampledMotion {
  const { moves, fromSeconds, toSeconds } = stretch;
  const earliest = Math.min(fromSeconds, moves[0].startSeconds) - LOOK_AHEAD_SECONDS;
  const skipped = Math.floor(Math.max(earliest, fromSeconds - runInSeconds) / STEP_SECONDS);
  const sampleAt = (seconds: number): number => Math.ceil(seconds / STEP_SECONDS) - skipped;
  const count = sampleAt(toSeconds + LOOK_AHEAD_SECONDS);
  const shift = { x: new Float64Array(moves.length), y: new Float64Array(moves.length) };
  const shapers = [{ from: 0, frequencies: moves[0].move.settings.shaper }];
  const motion = {
    moves,
    fromSeconds,
    toSeconds,
    x: scratchArray(count),
    y: scratchArray(count),
    first: sampleAt(fromSeconds),
    end: sampleAt(toSeconds),
    moveIndex: new Int32Array(count),
    progress: scratchArray(count),
    extruded: scratchArray(count),
    shift,
    shapers,
  };
  for (let i = 0, k = 0, fromX = 0, fromY = 0; i < moves.length; i++) {
    const clocked = moves[i];
    const { dx, dy, settings } = clocked.move;
    if (settings.shaper !== shapers[shapers.length - 1].frequencies)
      shapers.push({ from: k, frequencies: settings.shaper });
    const until = i + 1 < moves.length ? Math.min(sampleAt(moves[i + 1].startSeconds), count) : count;
    sampleMove(motion, i, fromX, fromY, k, until, skipped);
    k = Math.max(k, until);
    shift.x[i] = clocked.move.x - fromX;
    shift.y[i] = clocked.move.y - fromY;
    fromX += dx;
    fromY += dy;
  }
  return motion;
}

/** Fills the samples from `first` up to `end`. Sample 0 is `skipped` steps into the moves' clock. */
function sampleMove(
  { moves, x, y, progress, extruded, moveIndex }: SampledMotion,
  index: number,
  fromX: number,
  fromY: number,
  first: number,
  end: number,
  skipped: number,
): void {
  const clocked = moves[index];
  const { dx, dy } = clocked.move;
  for (let k = first; k < end; k++) {
    const done = clocked.progressAt((skipped + k) * STEP_SECONDS);
    x[k] = fromX + done * dx;
    y[k] = fromY + done * dy;
    progress[k] = done;
    extruded[k] = clocked.extrudedBy(done);
    moveIndex[k] = index;
  }
}

/** In (mm/s²)². */
export function squaredAccelAt({ x, y }: XySeries, k: number): number {
  const accelX = x[k + 1] - 2 * x[k] + x[k - 1];
  const accelY = y[k + 1] - 2 * y[k] + y[k - 1];
  return (accelX * accelX + accelY * accelY) * PER_STEP_4;
}

/** Flags the samples that lie on a flat wall. */
export function flatSamples(motion: XySeries): Uint8Array {
  const reach = Math.round(FLAT_SECONDS / STEP_SECONDS);
  const flat = new Uint8Array(motion.x.length).fill(1);
  for (let k = 1, cleared = 0; k < flat.length - 1; k++) {
    if (squaredAccelAt(motion, k) <= FLAT_ACCEL ** 2) continue;
    for (cleared = Math.max(cleared, k - reach + 1); cleared < Math.min(k + reach, flat.length); cleared++)
      flat[cleared] = 0;
  }
  return flat;
}
