// The command: where the motors are sent at each knot, so that the nozzle follows the timed path.
import type { Move } from '../gcode/moves.js';
import type { MotorLimits } from '../plan/motor-limits.js';
import type { BetweenStrokes, WordsAhead } from '../plan/timed-path.js';
import type { BedArea } from './limits/bed.js';
import type { PathSamples } from './target/stroke-sampler.js';

/** Knots that are valid on either side of a chunk's own. */
const AROUND = 2;

/** Part of a stroke's command, with one point for each knot. Those after `first` up to `last` are new. */
export interface CommandChunk {
  kind: 'chunk';
  x: Float64Array;
  y: Float64Array;
  /** From the extruder's inverse: the filament to have pushed since the stroke began, in place of the path's. */
  fittedExtruded: Float64Array | undefined;
  /** The nozzle's target. Its `moveIndex` points into `moves`. */
  path: Pick<PathSamples, 'x' | 'y' | 'z' | 'extruded' | 'retracted' | 'moveIndex'>;
  /** The sliced moves, from the one that is under way at `first`. */
  moves: readonly Move[];
  first: number;
  last: number;
  startsStroke: boolean;
  endsStroke: boolean;
  knotSeconds: number;
  alternatingGain: number;
  motorLimits: MotorLimits;
  area: BedArea;
}

export type CommandItem = CommandChunk | BetweenStrokes | WordsAhead;

/** A copy that shares nothing with the compensator's own arrays. */
export function copyOfChunk(chunk: CommandChunk): CommandChunk {
  const { path, first, last } = chunk;
  const count = last - first + 1 + 2 * AROUND;
  // One block, since getting memory takes longer than filling it.
  const block = new Float64Array(9 * count);
  let used = 0;
  const copy = (values: Float64Array): Float64Array => {
    block.set(values.subarray(first - AROUND, last + AROUND + 1), used);
    return block.subarray(used, (used += count));
  };
  const firstMove = path.moveIndex[first];
  const moveIndex = new Int32Array(block.buffer, 8 * count * block.BYTES_PER_ELEMENT, count);
  for (let k = first; k <= last; k++) moveIndex[k - first + AROUND] = path.moveIndex[k] - firstMove;
  return {
    ...chunk,
    x: copy(chunk.x),
    y: copy(chunk.y),
    fittedExtruded: chunk.fittedExtruded && copy(chunk.fittedExtruded),
    path: {
      x: copy(path.x),
      y: copy(path.y),
      z: copy(path.z),
      extruded: copy(path.extruded),
      retracted: copy(path.retracted),
      moveIndex,
    },
    moves: chunk.moves.slice(firstMove, path.moveIndex[last] + 1),
    first: AROUND,
    last: last - first + AROUND,
  };
}
