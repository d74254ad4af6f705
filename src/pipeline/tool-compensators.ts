// Compensates each stroke with the model of the toolhead that prints it.
import { type CompensatorHost, StrokeCompensator } from '../compensation/stroke-compensator.js';
import type { TimedMove } from '../motion/steps.js';
import type { Profile } from '../profile/schema.js';
import { toolheadProfile } from '../profile/toolheads.js';

/** A change of toolhead is a handover, so it never falls within a stroke. */
export class ToolCompensators {
  private readonly main: StrokeCompensator;
  private readonly others = new Map<Profile['axes'] | undefined, StrokeCompensator>();
  private active: StrokeCompensator;
  private restingSeconds = 0;

  /** All are made now, so that a model with no stable inverse is refused before the print, not halfway up it. */
  constructor(profile: Profile, host: CompensatorHost) {
    this.active = this.main = new StrokeCompensator(profile, host);
    for (const toolhead of profile.other_toolheads ?? []) {
      const own = toolheadProfile(profile, toolhead);
      if (own) this.others.set(own.axes, new StrokeCompensator(own, host));
    }
  }

  get heldMoves(): number {
    return this.active.heldMoves;
  }

  get addedSeconds(): number {
    return this.restingSeconds + this.active.addedSeconds;
  }

  get slowedSeconds(): number {
    return this.all().reduce((sum, { slowedSeconds }) => sum + slowedSeconds, 0);
  }

  get unresolvedPeaks(): number {
    return this.all().reduce((sum, { ladder }) => sum + ladder.unresolvedPeaks, 0);
  }

  get worstDeviationMm(): number {
    return Math.max(...this.all().map(({ ladder }) => ladder.worstDeviationMm));
  }

  add(timed: TimedMove): void {
    if (!this.heldMoves) this.use(this.others.get(timed.move.settings.toolhead?.profile?.axes) ?? this.main);
    this.active.add(timed);
  }

  finish(): void {
    this.active.finish();
  }

  private use(next: StrokeCompensator): void {
    this.restingSeconds += this.active.addedSeconds - next.addedSeconds;
    this.active = next;
  }

  private all(): StrokeCompensator[] {
    return [this.main, ...this.others.values()];
  }
}
