// Holds a stroke's latest moves until their feeds can be solved, and then hands them on with the lines between.
import { PlannedMove } from '../plan/planned-move.js';
import { type Limits, type Move, type PassedLine, copyOfMove } from '../gcode/moves.js';
import type { Profile } from '../../profile/schema.js';
import type { OutputList } from './output-moves.js';
import { MoveTiming, TimedSegment } from './move-timing.js';

/** Moves held back, because their feeds depend on what follows. */
const HELD_BACK = 8;
/** Moves solved at a time: few enough to stay in the processor's cache. */
const BATCH = 64;

export class MoveQueue {
  readonly timing = new MoveTiming();
  /** A pool, of which the first `waiting` are in use. */
  private readonly segments: TimedSegment[] = [];
  private waiting = 0;

  constructor(
    private readonly profile: Profile,
    private readonly output: OutputList,
  ) {}

  /** The object to fill in for the next `add`. It is reused once that move is handed on. */
  spareMove(like: Move): Move {
    return this.segments[this.waiting]?.planned.move ?? copyOfMove(like);
  }

  add(move: Move, sliced: Move, limits: Limits, wantedSeconds: number): void {
    const { segments, waiting, profile } = this;
    const segment = (segments[waiting] ??= new TimedSegment(
      new PlannedMove(move, limits, profile),
      sliced,
      limits,
    ));
    const { planned } = segment;
    planned.describe(move, limits, profile);
    const flowStepLimit = profile.extruder.instantaneous_corner_velocity;
    segment.cornerSpeed = waiting
      ? Math.sqrt(planned.cornerSpeed2(segments[waiting - 1].planned, flowStepLimit))
      : 0;
    segment.wantedSeconds = wantedSeconds;
    segment.sliced = sliced;
    segment.limits = limits;
    segment.linesAfter = undefined;
    if (++this.waiting >= BATCH + HELD_BACK) this.release(BATCH);
  }

  addLines(lines: PassedLine[]): void {
    if (!this.waiting) return this.output.lines(lines);
    const segment = this.segments[this.waiting - 1];
    segment.linesAfter = segment.linesAfter?.concat(lines) ?? lines;
  }

  /** Hands on all that can be: everything, if the last move ends at rest. */
  flush(endsAtRest: boolean): void {
    const count = endsAtRest ? this.waiting : this.waiting - HELD_BACK;
    if (count > 0) this.release(count);
  }

  private release(count: number): void {
    const { segments, output } = this;
    this.timing.solve(segments, this.waiting, count);
    for (let i = 0; i < count; i++) {
      const { planned, sliced, limits, linesAfter } = segments[i];
      output.move(planned.move, sliced, limits, planned.duration, linesAfter);
    }
    this.waiting -= count;
    for (let i = 0; i < this.waiting; i++) {
      const released = segments[i];
      segments[i] = segments[count + i];
      segments[count + i] = released;
    }
  }
}
