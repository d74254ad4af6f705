// One move's part of a travel that has been timed as a whole.
import { clamp } from '../../math/clamp.js';
import type { Move, TimedMove } from '../../gcode/moves.js';
import type { SpeedProfile } from './speed-profile.js';

export class ShapedMove implements TimedMove {
  constructor(
    readonly move: Move,
    readonly length: number,
    readonly duration: number,
    readonly motion: SpeedProfile,
    /** Where and when in `motion` this move begins. */
    readonly fromMm: number,
    readonly fromSeconds: number,
  ) {}

  distanceAt(seconds: number): number {
    return clamp(this.motion.distanceAt(this.fromSeconds + seconds) - this.fromMm, 0, this.length);
  }
}
