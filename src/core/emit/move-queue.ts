// Holds a stroke's latest moves until their feeds can be solved, and then writes them with the lines between.
import { PlannedMove } from '../plan/planned-move.js';
import { type Limits, type Move, type PassedLine, copyOfMove } from '../gcode/moves.js';
import type { Profile } from '../../profile/schema.js';
import type { GcodeWriter } from './text/gcode-writer.js';
import { MoveTiming, TimedSegment } from './move-timing.js';

/** Moves held back, because their feeds depend on what follows. */
const HELD_BACK = 8;
/** Moves written at a time: few enough to stay in the processor's cache. */
const BATCH = 64;

export class MoveQueue {
  readonly timing = new MoveTiming();
  /** A pool, of which the first `waiting` are in use. */
  private readonly segments: TimedSegment[] = [];
  private waiting = 0;

  constructor(
    private readonly profile: Profile,
    private readonly writer: GcodeWriter,
    private readonly onMove: (move: Move, limits: Limits) => void,
  ) {}

  /** The object to fill in for the next `add`. It is reused once that move is written. */
  spareMove(like: Move): Move {
    return this.segments[this.waiting]?.planned.move ?? copyOfMove(like);
  }

  add(move: Move, limits: Limits, wantedSeconds: number): void {
    const { segments, waiting, profile } = this;
    const segment = (segments[waiting] ??= new TimedSegment(new PlannedMove(move, limits, profile), limits));
    const { planned } = segment;
    planned.describe(move, limits, profile);
    const flowStepLimit = profile.extruder.instantaneous_corner_velocity;
    segment.cornerSpeed = waiting
      ? Math.sqrt(planned.cornerSpeed2(segments[waiting - 1].planned, flowStepLimit))
      : 0;
    segment.wantedSeconds = wantedSeconds;
    segment.limits = limits;
    segment.linesAfter = undefined;
    if (++this.waiting >= BATCH + HELD_BACK) this.write(BATCH);
  }

  addLines(lines: PassedLine[]): void {
    if (!this.waiting) return this.writer.lines(lines);
    const segment = this.segments[this.waiting - 1];
    segment.linesAfter = segment.linesAfter?.concat(lines) ?? lines;
  }

  /** Writes all that can be: everything, if the last move ends at rest. */
  flush(endsAtRest: boolean): void {
    const count = endsAtRest ? this.waiting : this.waiting - HELD_BACK;
    if (count > 0) this.write(count);
  }

  private write(count: number): void {
    const { segments, writer } = this;
    this.timing.solve(segments, this.waiting, count);
    for (let i = 0; i < count; i++) {
      const { planned, limits, linesAfter } = segments[i];
      const { move, duration } = planned;
      writer.compensatedMove(move, limits, duration, linesAfter);
      this.onMove(move, limits);
      writer.lines(linesAfter);
    }
    this.waiting -= count;
    for (let i = 0; i < this.waiting; i++) {
      const written = segments[i];
      segments[i] = segments[count + i];
      segments[count + i] = written;
    }
  }
}
