// Adjusts a chunk's command and filament for the way that Klipper runs moves: its ramps, and its brake on flow steps.
import type { CommandChunk } from '../compensate/command-chunk.js';
import { CAPACITY } from '../compensate/target/stroke-target.js';
import type { Profile } from '../../profile/schema.js';
import { evenOutFlow } from './even-flow.js';
import { cancelRampOffsets } from './ramp-offsets.js';

/** Where a move that ends on each knot is to end. The knots after `first` up to `last` are new. */
export interface MovePoints extends Omit<CommandChunk, 'kind' | 'path' | 'fittedLaid' | 'endsStroke'> {
  z: Float64Array;
  laid: Float64Array;
  retracted: Float64Array;
  moveIndex: Int32Array;
  /** If the last knot ends the stroke: where the sliced path does, exactly. */
  end: { x: number; y: number; laid: number; retracted: number } | undefined;
}

export class PointAdjuster {
  private readonly x = new Float64Array(CAPACITY);
  private readonly y = new Float64Array(CAPACITY);
  private readonly laid = new Float64Array(CAPACITY);
  private readonly retracted = new Float64Array(CAPACITY);

  constructor(private readonly extruder: Profile['extruder']) {}

  /** The result's arrays are reused for the next chunk. */
  adjust(chunk: CommandChunk): MovePoints {
    const { x, y, laid, retracted } = this;
    const { path, first, last } = chunk;
    const flowStepLimit = this.extruder.instantaneous_corner_velocity;
    if (chunk.fittedLaid) laid.set(chunk.fittedLaid.subarray(first, last + 1), first);
    else evenOutFlow(chunk, path.laid, flowStepLimit, laid);
    evenOutFlow(chunk, path.retracted, flowStepLimit, retracted);
    cancelRampOffsets(chunk, x, y);
    return {
      x,
      y,
      z: path.z,
      laid,
      retracted,
      moveIndex: path.moveIndex,
      first,
      last,
      startsStroke: chunk.startsStroke,
      end: chunk.endsStroke
        ? { x: path.x[last], y: path.y[last], laid: path.laid[last], retracted: path.retracted[last] }
        : undefined,
      knotSeconds: chunk.knotSeconds,
      alternatingGain: chunk.alternatingGain,
      ceiling: chunk.ceiling,
      area: chunk.area,
      moves: chunk.moves,
    };
  }
}
