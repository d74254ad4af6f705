// Times the moves that are passed through as they are, a line at a time.
import { type MotorLimits, capLimits } from './motor-limits.js';
import { LookAhead } from './look-ahead.js';
import { type PassedLine, movesInPlane, steadySeconds } from '../gcode/moves.js';
import type { Profile } from '../../profile/schema.js';

/** A line is written before Klipper's look-ahead would settle it, so what its ramps add is counted later. */
export class PassedMoves {
  private readonly planner: LookAhead;
  private uncountedSeconds = 0;

  constructor(profile: Profile) {
    this.planner = new LookAhead(profile, ({ move, duration }) => {
      this.uncountedSeconds += duration - steadySeconds(move);
    });
  }

  /** Returns the time to count for the line. Its X and Y moves run under `motorLimits`. */
  add({ presumedMoves = [] }: PassedLine, motorLimits: MotorLimits): number {
    let seconds = 0;
    for (const move of presumedMoves) {
      const { limits } = move.settings;
      this.planner.add(move, movesInPlane(move) ? capLimits(limits, motorLimits) : limits);
      seconds += steadySeconds(move);
    }
    return seconds + this.takeUncounted();
  }

  /** Brings the head to rest, and returns the time that no line has been given. */
  stop(): number {
    this.planner.stop();
    return this.takeUncounted();
  }

  private takeUncounted(): number {
    const seconds = this.uncountedSeconds;
    this.uncountedSeconds = 0;
    return seconds;
  }
}
