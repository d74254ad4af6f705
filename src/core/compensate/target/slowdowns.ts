// The stretches of a stroke that are slowed to bring the command within its limits.
import { objectList } from '../../math/layouts.js';

/** Acceleration falls with the square of the pace, so each step takes about a quarter off a peak. */
const STEP = 0.87;
/** A floor on the pace, so that a peak that slowing does not cure cannot stall the print. */
const SLOWEST = 0.2;
/** To either side of a peak, since the command leads and trails the target. */
const HELD_SECONDS = 0.02;
/** Pace regained per second on either side. Gentle, because a change of pace is itself an acceleration. */
const RECOVERY = 3;
/** The same for a dip that is found too late to have all its approach. A jump in pace would be a worse peak than any. */
const STEEPEST_FALL = 2 * RECOVERY;
const REACH_SECONDS = HELD_SECONDS + 1 / RECOVERY;

const AT_REST = { seconds: -Infinity, pace: SLOWEST };

export class Slowdowns {
  private dips = objectList<{ seconds: number; pace: number }>();

  /** Where settled motion ends, which no later dip can change. A stroke starts from rest, so at any pace. */
  private settled = AT_REST;

  /** How fast sliced time runs at a sliced time. Undefined while nothing is slowed, which spares a call per knot. */
  get pace(): ((seconds: number) => number) | undefined {
    return this.dips.length ? this.paceAt : undefined;
  }

  private readonly paceAt = (seconds: number): number =>
    Math.max(this.wantedPaceAt(seconds), this.leastPaceAt(seconds));

  private leastPaceAt(seconds: number): number {
    return this.settled.pace - STEEPEST_FALL * (seconds - this.settled.seconds);
  }

  private wantedPaceAt(seconds: number): number {
    let pace = 1;
    for (const dip of this.dips) {
      pace = Math.min(
        pace,
        dip.pace + RECOVERY * Math.max(Math.abs(seconds - dip.seconds) - HELD_SECONDS, 0),
      );
    }
    return pace;
  }

  /** Slows one step further around each of these rising sliced times. Returns false if none can be. */
  deepen(times: readonly number[]): boolean {
    const added: typeof this.dips = [];
    for (const seconds of times) {
      if (seconds < (added.at(-1)?.seconds ?? -Infinity) + HELD_SECONDS) continue;
      const pace = this.wantedPaceAt(seconds);
      if (pace > this.leastPaceAt(seconds) && STEP * pace >= SLOWEST)
        added.push({ seconds, pace: STEP * pace });
    }
    this.dips.push(...added);
    return added.length > 0;
  }

  clear(): void {
    this.dips.length = 0;
    this.settled = AT_REST;
  }

  settleUpTo(seconds: number): void {
    this.settled = { seconds, pace: this.paceAt(seconds) };
    if (this.dips.length) this.dips = this.dips.filter((dip) => dip.seconds + REACH_SECONDS > seconds);
  }
}
