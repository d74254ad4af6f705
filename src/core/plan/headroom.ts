// Finds the motor limit as the file goes by, and shares it between the nozzle's own motion and its compensation.
import {
  type MotorLimits,
  accelOn,
  capLimits,
  motorLimitsFor,
  areSameMotorLimits,
  leastAccel,
} from './motor-limits.js';
import { withoutCruiseLimit } from '../gcode/limits.js';
import { type Limits, type Move, laysFilament, limitsWith, movesInPlane } from '../gcode/moves.js';
import type { Profile } from '../../profile/schema.js';

/**
 * The parts of the motor limit that the nozzle may use. More would leave peaks to refit or slow down for, and less would
 * cost time. A travel need only arrive, so it keeps less in hand.
 */
const USABLE_VELOCITY = 0.97;
export const USABLE_ACCEL = { line: 0.8, travel: 0.9 };
const USABLE_ACCEL_WHEN_BEHIND = { line: 0.9, travel: 0.95 };
/** Short moves cannot turn at once as sliced ones may, so a corner's speed must be lost or gained in this time. */
const CORNER_SECONDS = 0.0025;

/** Limits to plan a move under in place of the file's, where those are lower. */
export interface RaisedLimits {
  /** Of the motor limit. */
  readonly accelPart: number;
  readonly cornerVelocity: number;
  /** How much of the way from the file's limits to these to go. */
  readonly share: number;
}

/** The most of one limit that a file has used. The config's figure counts only until the file sets one of its own. */
class MostUsed {
  private own: number | undefined;

  constructor(private readonly configured: number) {}

  after(limit: number): number {
    if (this.own !== undefined || limit !== this.configured) this.own = Math.max(this.own ?? 0, limit);
    return this.own ?? this.configured;
  }
}

export class Headroom {
  /** For the command. */
  motorLimits: MotorLimits;
  /** A file that asks for more than the motors have loses time to that alone. */
  fileAsksTooMuch = false;
  /**
   * Set it while such a file is behind. It then keeps less in hand and drops the minimum cruise ratio, whose
   * purpose, less shaking on zigzags, compensation serves too.
   */
  isCatchingUp = false;
  private readonly velocity: MostUsed;
  private readonly accel: MostUsed;
  private limitsSeen: Limits | undefined;

  constructor(private readonly profile: Profile) {
    this.motorLimits = motorLimitsFor(profile);
    this.velocity = new MostUsed(profile.printer.max_velocity);
    this.accel = new MostUsed(profile.printer.max_accel);
  }

  /** The most that a printed line, or a reshaped travel, may ask of the nozzle in this move's direction. */
  nozzleLimits(move: Move): MotorLimits {
    return this.part(USABLE_ACCEL.line, move);
  }

  /** Takes note of the limits on an XY move. Returns the motor limit to change to, at rest, if they call for another. */
  changedBy(limits: Limits): MotorLimits | undefined {
    if (limits === this.limitsSeen) return undefined;
    this.limitsSeen = limits;
    const motorLimits = motorLimitsFor(this.profile, {
      velocity: this.velocity.after(limits.velocity),
      accel: this.accel.after(limits.accel),
      macroCap: limits.macroCap,
    });
    this.fileAsksTooMuch ||= limits.accel > motorLimits.accel;
    return areSameMotorLimits(motorLimits, this.motorLimits) ? undefined : motorLimits;
  }

  /** The limits to plan a sliced move under. */
  limitsFor(move: Move, raised?: RaisedLimits): Limits {
    if (!movesInPlane(move)) return move.settings.limits;
    const limits = raised ? this.raisedLimits(move, raised) : move.settings.limits;
    const usable = this.isCatchingUp ? USABLE_ACCEL_WHEN_BEHIND : USABLE_ACCEL;
    const capped = capLimits(limits, this.part(laysFilament(move) ? usable.line : usable.travel, move));
    const squareCornerVelocity = Math.max(CORNER_SECONDS * leastAccel(this.motorLimits), 1);
    const cornered =
      squareCornerVelocity < capped.squareCornerVelocity
        ? limitsWith(capped, { squareCornerVelocity })
        : capped;
    return this.isCatchingUp ? withoutCruiseLimit(cornered) : cornered;
  }

  /** The cruise limit goes too. It is there to lessen the shaking on zigzags, as compensation does. */
  private raisedLimits(move: Move, { accelPart, cornerVelocity, share }: RaisedLimits): Limits {
    const { limits } = move.settings;
    const toward = (own: number, wanted: number): number => own + share * Math.max(wanted - own, 0);
    const accel = toward(limits.accel, this.part(accelPart, move).accel);
    return {
      velocity: limits.velocity,
      accel,
      squareCornerVelocity: toward(limits.squareCornerVelocity, cornerVelocity),
      minimumCruiseRatio: (1 - share) * limits.minimumCruiseRatio,
      accelToDecel: toward(limits.accelToDecel, accel),
      macroCap: limits.macroCap,
    };
  }

  private part(ofAccel: number, move: Move): MotorLimits {
    return {
      velocity: USABLE_VELOCITY * this.motorLimits.velocity,
      accel: ofAccel * accelOn(this.motorLimits, move),
    };
  }
}
