// What the compensator hands to the emitter.
import type { Move } from '../gcode/moves.js';
import type { PathSamples } from './target/stroke-sampler.js';
import type { BedArea } from './limits/bed.js';
import type { Ceiling } from '../plan/motor-limits.js';

/** Command points, one per knot. Those after `first` up to `last` are new, and two more on either side are valid. */
export interface CommandChunk {
  x: Float64Array;
  y: Float64Array;
  /** From the extruder's inverse: the filament to have pushed since the stroke began, in place of the path's. */
  fittedLaid: Float64Array | undefined;
  /** The nozzle's target. */
  path: PathSamples;
  moveAt(index: number): Move;
  first: number;
  last: number;
  startsStroke: boolean;
  endsStroke: boolean;
  knotSeconds: number;
  alternatingGain: number;
  ceiling: Ceiling;
  area: BedArea;
}
