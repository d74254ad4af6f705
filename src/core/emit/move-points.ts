// Adjusts a chunk's command and filament for the way that Klipper runs moves: its ramps, and its brake on flow steps.
import type { CommandChunk } from '../compensate/command-chunk.js';
import { CAPACITY } from '../compensate/target/stroke-target.js';
import type { Profile } from '../../profile/schema.js';
import { accelOfStep } from '../plan/motor-limits.js';

/** Where a move that ends on each knot is to end. The knots after `first` up to `last` are new. */
export interface MovePoints extends Omit<CommandChunk, 'kind' | 'path' | 'fittedExtruded' | 'endsStroke'> {
  z: Float64Array;
  extruded: Float64Array;
  retracted: Float64Array;
  moveIndex: Int32Array;
  /** If the last knot ends the stroke: where the sliced path does, exactly. */
  end: { x: number; y: number; extruded: number; retracted: number } | undefined;
}

export class PointAdjuster {
  private readonly x = new Float64Array(CAPACITY);
  private readonly y = new Float64Array(CAPACITY);
  private readonly extruded = new Float64Array(CAPACITY);
  private readonly retracted = new Float64Array(CAPACITY);

  constructor(private readonly extruder: Profile['extruder']) {}

  /** The result's arrays are reused for the next chunk. */
  adjust(chunk: CommandChunk): MovePoints {
    const { x, y, extruded, retracted } = this;
    const { path, first, last } = chunk;
    const flowStepLimit = this.extruder.instantaneous_corner_velocity;
    if (chunk.fittedExtruded) extruded.set(chunk.fittedExtruded.subarray(first, last + 1), first);
    else evenOutFlow(chunk, path.extruded, flowStepLimit, extruded);
    evenOutFlow(chunk, path.retracted, flowStepLimit, retracted);
    cancelRampOffsets(chunk, x, y);
    return {
      x,
      y,
      z: path.z,
      extruded,
      retracted,
      moveIndex: path.moveIndex,
      first,
      last,
      startsStroke: chunk.startsStroke,
      end: chunk.endsStroke
        ? { x: path.x[last], y: path.y[last], extruded: path.extruded[last], retracted: path.retracted[last] }
        : undefined,
      knotSeconds: chunk.knotSeconds,
      alternatingGain: chunk.alternatingGain,
      motorLimits: chunk.motorLimits,
      area: chunk.area,
      moves: chunk.moves,
    };
  }
}

// Klipper slows a junction where the filament per mm of motion jumps. The command's speed swings about the
// nozzle's, so that ratio swings too, and must be evened out where it would cost us the timing.

/** Bounds the work on a line that will not even out. */
const MOST_PASSES = 16;
/** The part of the extruder's instantaneous_corner_velocity that a junction may use. The rest allows for rounding. */
const USABLE = 0.9;

/** Writes into `evened` the filament `due` by each knot, shifted by a knot or so at most. */
function evenOutFlow(
  chunk: CommandChunk,
  due: Float64Array,
  flowStepLimit: number,
  evened: Float64Array,
): void {
  const { x, y, first, last } = chunk;
  const limit = USABLE * flowStepLimit * chunk.knotSeconds;
  evened.set(due.subarray(first, last + 1), first);
  if (due[last] === due[first]) return;
  for (let k = first + 1, retries = MOST_PASSES * (last - first); k < last; k++) {
    const filamentBefore = evened[k] - evened[k - 1];
    const filamentAfter = evened[k + 1] - evened[k];
    // The ends of a line stay where they are.
    if (filamentBefore <= 0 || filamentAfter <= 0) continue;
    const before = Math.sqrt((x[k] - x[k - 1]) ** 2 + (y[k] - y[k - 1]) ** 2);
    const after = Math.sqrt((x[k + 1] - x[k]) ** 2 + (y[k + 1] - y[k]) ** 2);
    const jump = filamentAfter * before - filamentBefore * after;
    const excess = Math.abs(jump) - limit * Math.max(before, after);
    if (excess <= 0) continue;
    evened[k] += (0.5 * jump) / (before + after);
    // That changed the junction before this one too.
    if (k > first + 1 && retries-- > 0) k -= 2;
  }
}

// Klipper speeds up at the start of a move and brakes at its end, so between two points that it reaches on
// time it runs behind or ahead of a steady pace by a few µm. That is enough to ring an axis.

/** Writes into `toX` and `toY` the chunk's points, each moved to cancel the mean offset on either side of it. */
function cancelRampOffsets(chunk: CommandChunk, toX: Float64Array, toY: Float64Array): void {
  const { x, y, first, last } = chunk;
  // Lengths are in mm and times in knots.
  const { motorLimits, knotSeconds, path, moves } = chunk;
  const perAccelFrom = (k: number): number =>
    1 /
    (accelOfStep(
      motorLimits,
      moves[path.moveIndex[Math.min(k + 1, last)]],
      x[k + 1] - x[k],
      y[k + 1] - y[k],
    ) *
      knotSeconds ** 2);
  const lengthFrom = (k: number): number => Math.sqrt((x[k + 1] - x[k]) ** 2 + (y[k + 1] - y[k]) ** 2);
  let perAccel = perAccelFrom(first);
  const meanOffset = (speedStep: number): number => {
    // The positive part, without a branch that would be mispredicted half the time.
    const part = 0.5 * perAccel * (speedStep + Math.abs(speedStep));
    const ramp = part < 1 ? part : 1;
    return speedStep * ramp * (1 / 4 - ramp * (1 / 6));
  };
  let before = lengthFrom(first - 1);
  let length = lengthFrom(first);
  let offsetX = 0;
  let offsetY = 0;
  for (let k = first; k <= last; k++) {
    const after = lengthFrom(k + 1);
    if (motorLimits.axes) perAccel = perAccelFrom(k);
    const ahead = length ? (meanOffset(length - after) - meanOffset(length - before)) / length : 0;
    const aheadX = ahead * (x[k + 1] - x[k]);
    const aheadY = ahead * (y[k + 1] - y[k]);
    if (k > first) {
      toX[k] = x[k] - 0.5 * (offsetX + aheadX);
      toY[k] = y[k] - 0.5 * (offsetY + aheadY);
    }
    offsetX = aheadX;
    offsetY = aheadY;
    before = length;
    length = after;
  }
}
