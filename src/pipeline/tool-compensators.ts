// Compensates each stroke with the model of the toolhead that prints it.
import { StrokeCompensator } from '../compensation/stroke-compensator.js';
import type { TimedMove } from '../motion/steps.js';
import type { Profile } from '../profile/schema.js';

/** A change of toolhead is a handover, so it never falls within a stroke. */
export class ToolCompensators {
  private readonly byProfile = new Map<Profile, StrokeCompensator>();
  private active: StrokeCompensator;
  private restingSeconds = 0;

  constructor(
    private readonly profile: Profile,
    private readonly hooks: ConstructorParameters<typeof StrokeCompensator>[1],
  ) {
    this.active = new StrokeCompensator(profile, hooks);
    this.byProfile.set(profile, this.active);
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
    if (!this.heldMoves) this.use(timed.move.settings.toolhead?.profile ?? this.profile);
    this.active.add(timed);
  }

  finish(): void {
    this.active.finish();
  }

  private use(profile: Profile): void {
    const next = this.byProfile.get(profile) ?? new StrokeCompensator(profile, this.hooks);
    this.byProfile.set(profile, next);
    this.restingSeconds += this.active.addedSeconds - next.addedSeconds;
    this.active = next;
  }

  private all(): StrokeCompensator[] {
    return [...this.byProfile.values()];
  }
}
