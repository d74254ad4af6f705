// What the limits work on.
import type { Move } from '../../gcode/moves.js';

/** The knots of a command that may still change: `from` up to `to`. */
export interface OpenStretch {
  x: Float64Array;
  y: Float64Array;
  /** The target at the same knots. */
  path: { x: Float64Array; y: Float64Array };
  /** The move under way at a knot. */
  slicedAt(knot: number): Move;
  from: number;
  /** The last that is settled now, and the last that must be within the limits. */
  lastKept: number;
  lastChecked: number;
  to: number;
  startsAtRest: boolean;
  endsAtRest: boolean;
}
