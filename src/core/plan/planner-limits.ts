// The limits under which Klipper runs compensated moves: wide enough to keep our timing, and safe to brake under.
import { type MotorLimits, accelOfStep, leastAccel } from './motor-limits.js';
import { settingThatAllows } from './axis-limits.js';
import { withoutCruiseLimit } from '../gcode/limits.js';
import type { Limits, Move } from '../gcode/moves.js';
import type { Profile } from '../../profile/schema.js';

/** Fast enough not to bind between short moves. Klipper's arc rule still holds turns to the acceleration limit. */
const CORNER_VELOCITY = 40;

/** A pause or a stall brakes each move at its own limit, so with per-axis motor limits that follows the direction. */
export class PlannerLimits {
  private accel = 0;
  private limits!: Limits;

  constructor(
    private readonly printer: Profile['printer'],
    readonly motorLimits: MotorLimits,
  ) {
    this.use(leastAccel(motorLimits));
  }

  /** For a step of the command along a sliced move. */
  along(sliced: Move, step: Move): Limits {
    if (!this.motorLimits.axes) return this.limits;
    const accel = accelOfStep(this.motorLimits, sliced, step.dx, step.dy);
    return accel === this.accel ? this.limits : this.use(accel);
  }

  /** For a move that Klipper's own ramps are to pace, from rest to rest. */
  alone(accel: number): Limits {
    return this.limitsFor(Math.max(Math.floor(accel), 1), 0);
  }

  private limitsFor(accel: number, squareCornerVelocity: number): Limits {
    const { velocity } = this.motorLimits;
    return withoutCruiseLimit({
      ...settingThatAllows(this.printer, { velocity, accel }),
      squareCornerVelocity,
    });
  }

  private use(accel: number): Limits {
    this.accel = accel;
    return (this.limits = this.limitsFor(accel, CORNER_VELOCITY));
  }
}
