// Shares the motors' limits between the nozzle's own motion and its compensation.
import { type Ceiling, capLimits, ceilingFor } from '../compensation/limits/ceiling.js';
import { type Limits, type Move, laysFilament, movesInPlane } from '../motion/steps.js';
import type { Profile } from '../profile/schema.js';

/** The parts of the ceiling that the nozzle may use. A travel need only arrive, so it keeps less in hand. */
const USABLE_VELOCITY = 0.97;
const USABLE_ACCEL = { line: 0.8, travel: 0.9 };
const USABLE_ACCEL_WHEN_BEHIND = { line: 0.9, travel: 0.95 };
/** Short moves cannot turn at once as sliced ones may, so a corner's speed must be lost or gained in this time. */
const CORNER_SECONDS = 0.0025;

export class Headroom {
  /** For the command. Without `motors`, it is the most that the file has asked for so far. */
  ceiling: Ceiling;
  private fileAsksTooMuch = false;
  private isCatchingUp = false;

  constructor(private readonly profile: Profile) {
    this.ceiling = ceilingFor(profile);
  }

  /** The most that a printed line, or a reshaped travel, may ask of the nozzle. */
  get nozzleCeiling(): Ceiling {
    return this.part(USABLE_ACCEL.line);
  }

  /** Takes note of the limits on an XY move. If they raise the ceiling, `beforeRaising` is called first. */
  allowFor(limits: Limits, beforeRaising: () => void): void {
    const asked = ceilingFor(this.profile, limits);
    const { velocity, accel } = this.ceiling;
    this.fileAsksTooMuch ||= limits.accel > asked.accel;
    if (asked.velocity <= velocity && asked.accel <= accel) return;
    beforeRaising();
    this.ceiling = { velocity: Math.max(velocity, asked.velocity), accel: Math.max(accel, asked.accel) };
  }

  /**
   * A file that asks for more than the motors have loses time to that alone. While it is behind, it keeps less
   * in hand and drops the minimum cruise ratio, whose purpose, less shaking on zigzags, compensation serves too.
   */
  setBehind(isBehind: boolean): void {
    this.isCatchingUp = isBehind && this.fileAsksTooMuch;
  }

  /** The limits to plan a sliced move under. */
  limitsFor(move: Move): Limits {
    const { limits } = move.settings;
    if (!movesInPlane(move)) return limits;
    const usable = this.isCatchingUp ? USABLE_ACCEL_WHEN_BEHIND : USABLE_ACCEL;
    const capped = capLimits(limits, this.part(laysFilament(move) ? usable.line : usable.travel));
    const squareCornerVelocity = Math.min(
      limits.squareCornerVelocity,
      Math.max(CORNER_SECONDS * this.ceiling.accel, 1),
    );
    if (!this.isCatchingUp && squareCornerVelocity === limits.squareCornerVelocity) return capped;
    return {
      ...capped,
      squareCornerVelocity,
      minimumCruiseRatio: this.isCatchingUp ? 0 : capped.minimumCruiseRatio,
    };
  }

  private part(ofAccel: number): Ceiling {
    return { velocity: USABLE_VELOCITY * this.ceiling.velocity, accel: ofAccel * this.ceiling.accel };
  }
}
