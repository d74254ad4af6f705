// The limits under which Klipper runs compensated moves: wide enough to keep our timing, and safe to brake under.
import { type Ceiling, accelAlong, leastAccel } from '../compensation/limits/ceiling.js';
import { settingThatAllows } from '../motion/axis-limits.js';
import { withoutCruiseLimit } from '../motion/limits.js';
import type { Limits } from '../motion/steps.js';
import type { Profile } from '../profile/schema.js';

/** Fast enough not to bind between short moves. Klipper's arc rule still holds turns to the acceleration limit. */
const CORNER_VELOCITY = 40;
/**
 * Of what a move's direction allows: the least that is left as it is, and what is set otherwise. A narrower band
 * would leave Klipper's ramps more, and write more lines on a curve.
 */
const LEAST_KEPT = 0.88;
const AIM = 0.94;

/** A pause or a stall brakes each move at its own limit, so with per-axis ceilings that follows the direction. */
export class PlannerLimits {
  private accel = 0;
  private limits!: Limits;

  constructor(
    private readonly printer: Profile['printer'],
    readonly ceiling: Ceiling,
  ) {
    this.use(leastAccel(ceiling));
  }

  along(dx: number, dy: number): Limits {
    const { ceiling } = this;
    if (!ceiling.axes) return this.limits;
    const allowed = accelAlong(ceiling, dx, dy);
    if (this.accel <= allowed && this.accel >= LEAST_KEPT * allowed) return this.limits;
    return this.use(
      allowed === ceiling.accel ? allowed : Math.max(Math.floor(AIM * allowed), leastAccel(ceiling)),
    );
  }

  /** For a move that Klipper's own ramps are to pace, from rest to rest. */
  alone(accel: number): Limits {
    return this.limitsFor(Math.max(Math.floor(accel), 1), 0);
  }

  private limitsFor(accel: number, squareCornerVelocity: number): Limits {
    const { velocity } = this.ceiling;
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
