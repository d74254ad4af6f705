// Chooses each move's feed so that Klipper's own ramps make it last as long as intended.
import { clamp } from '../math/numbers.js';
import type { PlannedMove } from '../plan/planned-move.js';
import type { Limits, Move, PassedLine } from '../gcode/moves.js';

/** This part of any lateness is made up in the next move. More would make the feeds oscillate. */
const CATCH_UP = 0.3;
/** Lateness beyond this is let go: a steady delay does no harm, only a changing one. */
const MOST_LATE_SECONDS = 0.001;

/** Up to this response to an alternating command, exact feeds do better than smooth ones. */
const HARMLESS_GAIN = 1.5;

/** A move on its way out. Its move's `speed` is the feed being solved for. */
export class TimedSegment {
  wantedSeconds = NaN;
  /** The most that the corner at its start allows, and the most that it can enter at and still brake in time. */
  cornerSpeed = NaN;
  entryBound = NaN;
  /** The feed from the neighbours' mean speeds alone: close, and free of alternation. */
  smoothFeed = 0;
  linesAfter: PassedLine[] | undefined;

  constructor(
    readonly planned: PlannedMove,
    public sliced: Move,
    public limits: Limits,
  ) {}
}

/** The cruise speed that covers the move in `seconds` when its ends are held to `entry` and `exit` at most. */
function feedFor(planned: PlannedMove, entry: number, exit: number, seconds: number): number {
  const low = Math.min(entry, exit);
  const high = Math.max(entry, exit);
  const mean = planned.length / seconds;
  let feed = mean;
  if (feed > low) {
    feed = feedWithOneRamp(planned, low, seconds);
    if (feed > high) feed = feedWithTwoRamps(planned, low, high, seconds);
  }
  // Whatever the ends, a feed below the mean speed could only make the move later.
  return Math.min(Math.max(feed, mean), planned.topSpeed);
}

/** Each ramp loses (feed - end speed)² / (2 accel) of distance, which makes a quadratic with one ramp or two. */
function feedWithOneRamp({ length, accel }: PlannedMove, low: number, seconds: number): number {
  const gain = accel * seconds;
  const discriminant = gain * gain - 2 * accel * (length - low * seconds);
  return discriminant >= 0 ? low + gain - Math.sqrt(discriminant) : Infinity;
}

function feedWithTwoRamps(
  { length, accel }: PlannedMove,
  low: number,
  high: number,
  seconds: number,
): number {
  const peak2 = accel * length + 0.5 * (low * low + high * high);
  const middle = 0.5 * (low + high + accel * seconds);
  const discriminant = middle * middle - peak2;
  const feed = discriminant >= 0 ? middle - Math.sqrt(discriminant) : -Infinity;
  // If it cannot be done in time, go as fast as the ramps allow.
  return feed < high - 1e-6 ? Math.sqrt(Math.min(peak2, low * low + 2 * accel * length)) : feed;
}

/** Solves a stroke's feeds as its moves arrive. Klipper's junction speed is the lower of the two feeds. */
export class MoveTiming {
  private entrySpeed = 0;
  private lateSeconds = 0;

  /** Exact feeds alternate under hard acceleration, so a machine that would answer that gets partly smooth ones. */
  private smoothPart = 0;

  suit(alternatingGain: number): void {
    this.smoothPart = clamp(alternatingGain / HARMLESS_GAIN - 1, 0, 1);
  }

  /** Sets the feed and duration of the first `count` of `waiting` segments, which end at rest if that is all. */
  solve(segments: readonly TimedSegment[], waiting: number, count: number): void {
    const last = segments[waiting - 1];
    this.boundEntries(segments, waiting, count < waiting ? last.planned.length / last.wantedSeconds : 0);
    this.setFeeds(segments, waiting, count);
    if (count === waiting) this.entrySpeed = this.lateSeconds = 0;
  }

  /** Braking moves depend on the move after, so they are solved first, and backwards. */
  private boundEntries(segments: readonly TimedSegment[], waiting: number, finalSpeed: number): void {
    const { smoothPart } = this;
    for (let i = waiting - 1, exit = finalSpeed, meanAfter = finalSpeed; i >= 0; i--) {
      const segment = segments[i];
      const { planned, wantedSeconds, cornerSpeed } = segment;
      const { length, accel, topSpeed } = planned;
      const mean = length / wantedSeconds;
      const meanBefore = i ? segments[i - 1].planned.length / segments[i - 1].wantedSeconds : this.entrySpeed;
      const entry = Math.min(meanBefore, cornerSpeed);
      if (smoothPart) {
        const ramps2 = Math.max(mean - entry, 0) ** 2 + Math.max(mean - meanAfter, 0) ** 2;
        segment.smoothFeed = mean + ramps2 / (2 * accel * wantedSeconds);
        meanAfter = Math.min(mean, cornerSpeed);
      }
      const exact = feedFor(planned, entry, exit, wantedSeconds);
      const feed = exact + smoothPart * (segment.smoothFeed - exact);
      const brakable = Math.sqrt(exit * exit + 2 * accel * length);
      exit = segment.entryBound = Math.min(feed, cornerSpeed, topSpeed, brakable);
    }
  }

  private setFeeds(segments: readonly TimedSegment[], waiting: number, count: number): void {
    const { smoothPart } = this;
    for (let i = 0; i < count; i++) {
      const segment = segments[i];
      const { planned, wantedSeconds } = segment;
      const { length, accel, topSpeed } = planned;
      const entry = Math.min(this.entrySpeed, segment.cornerSpeed);
      const exit = i + 1 < waiting ? segments[i + 1].entryBound : 0;
      const seconds = wantedSeconds - CATCH_UP * this.lateSeconds;
      const exact = feedFor(planned, entry, exit, seconds);
      const feed = exact + smoothPart * ((segment.smoothFeed * wantedSeconds) / seconds - exact);
      const top = Math.min(feed, topSpeed);
      const start = Math.min(entry, top, Math.sqrt(exit * exit + 2 * accel * length));
      const end = Math.min(exit, top, Math.sqrt(start * start + 2 * accel * length));
      planned.setSpeeds(
        start,
        Math.min(top, Math.sqrt(accel * length + 0.5 * (start * start + end * end))),
        end,
      );
      planned.move.speed = feed;
      this.entrySpeed = end;
      const late = this.lateSeconds + planned.duration - wantedSeconds;
      this.lateSeconds = clamp(late, -MOST_LATE_SECONDS, MOST_LATE_SECONDS);
    }
  }
}
