// Keeps a few stretches from all through a print of any length, as sliced and as written.
import { planFromRest } from '../motion/planner.js';
import { type Limits, type Move, type TimedMove, copyOfMove, laysFilament } from '../motion/steps.js';
import type { Profile } from '../profile/schema.js';

/** Two runs of moves that start from rest at the same place. Either may be cut off at its end. */
export interface Excerpt {
  sliced: TimedMove[];
  sent: TimedMove[];
}

const EXCERPT_SECONDS = 1.5;
const MOST_EXCERPTS = 12;
const MOST_MOVES = 2000;
/** A slower move ends the excerpt, since simulating it would take long and show nothing. */
const LONGEST_MOVE_SECONDS = 5;

const NO_SHAPER = {};

interface Recording {
  sliced: Move[];
  sent: Move[];
}

export class ExcerptRecorder {
  private recordings: Recording[] = [];
  private open: Recording | undefined;
  private seconds = 0;
  private openedAt = -Infinity;
  private spacingSeconds = EXCERPT_SECONDS;

  constructor(private readonly profile: Profile) {}

  /** Takes a sliced move. `allWritten` says that the head is at rest and every earlier move has been sent. */
  sliced({ move, duration }: TimedMove, allWritten: boolean): void {
    if (allWritten && this.seconds >= this.openedAt + EXCERPT_SECONDS) this.close();
    if (duration > LONGEST_MOVE_SECONDS) {
      this.close();
      this.seconds += duration;
      return;
    }
    if (allWritten && !this.open && this.seconds >= this.openedAt + this.spacingSeconds) {
      this.open = { sliced: [], sent: [] };
      this.openedAt = this.seconds;
    }
    if (this.open && this.seconds < this.openedAt + EXCERPT_SECONDS && this.open.sliced.length < MOST_MOVES) {
      this.open.sliced.push(copyOfMove(move));
    }
    this.seconds += duration;
  }

  /** `smoothSeconds` is given where the output has replaced the file's smooth time. */
  sent(move: Move, limits: Limits, smoothSeconds = move.settings.advance.smoothSeconds): void {
    const { open } = this;
    if (!open) return;
    const isPast = move.lineNumber > open.sliced[open.sliced.length - 1].lineNumber + 1;
    if (isPast || open.sent.length >= MOST_MOVES) return this.close();
    const advance = { ...move.settings.advance, smoothSeconds };
    open.sent.push(copyOfMove(move, { ...move.settings, limits, advance, shaper: NO_SHAPER }));
  }

  /** Ends the excerpt under way. When there are too many, every other one goes and the spacing doubles. */
  close(): void {
    if (!this.open) return;
    // One that lays no filament shows nothing, so the next may open at once.
    if (this.open.sliced.some(laysFilament)) this.recordings.push(this.open);
    else this.openedAt = -Infinity;
    this.open = undefined;
    if (this.recordings.length <= MOST_EXCERPTS) return;
    this.recordings = this.recordings.filter((_, i) => i % 2 === 0);
    this.spacingSeconds = this.seconds / this.recordings.length;
  }

  finish(): Excerpt[] {
    this.close();
    return this.recordings.map(({ sliced, sent }) => ({
      sliced: planFromRest(sliced, this.profile),
      sent: planFromRest(sent, this.profile),
    }));
  }
}
