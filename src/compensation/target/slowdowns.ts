// The stretches of a stroke that are slowed to bring the command within its limits.

/** Acceleration falls with the square of the pace, so each step takes about a quarter off a peak. */
const STEP = 0.87;
/** A floor on the pace, so that a peak that slowing does not cure cannot stall the print. */
const SLOWEST = 0.2;
/** To either side of a peak, since the command leads and trails the target. */
const HELD_SECONDS = 0.02;
/** Pace regained per second on either side. Gentle, because a change of pace is itself an acceleration. */
const RECOVERY = 3;
const REACH_SECONDS = HELD_SECONDS + 1 / RECOVERY;

export class Slowdowns {
  private dips: { seconds: number; pace: number }[] = [];

  /** How fast sliced time runs at a sliced time. Undefined while nothing is slowed, which spares a call per knot. */
  get pace(): ((seconds: number) => number) | undefined {
    return this.dips.length ? this.paceAt : undefined;
  }

  private readonly paceAt = (seconds: number): number => {
    let pace = 1;
    for (const dip of this.dips) {
      pace = Math.min(
        pace,
        dip.pace + RECOVERY * Math.max(Math.abs(seconds - dip.seconds) - HELD_SECONDS, 0),
      );
    }
    return pace;
  };

  /** Slows one step further around each of these rising sliced times. Returns false if none can be. */
  deepen(times: readonly number[]): boolean {
    const added: typeof this.dips = [];
    for (const seconds of times) {
      if (seconds < (added.at(-1)?.seconds ?? -Infinity) + HELD_SECONDS) continue;
      const pace = STEP * this.paceAt(seconds);
      if (pace >= SLOWEST) added.push({ seconds, pace });
    }
    this.dips.push(...added);
    return added.length > 0;
  }

  forgetBefore(seconds: number): void {
    if (this.dips.length) this.dips = this.dips.filter((dip) => dip.seconds + REACH_SECONDS > seconds);
  }
}
