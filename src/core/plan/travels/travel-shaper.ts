// Retimes the travels in a stream of planned moves. Paths, end speeds and every other move stay as they are.
import type { PlannedMove } from '../planned-move.js';
import type { Move, TimedMove } from '../../gcode/moves.js';
import type { Profile } from '../../../profile/schema.js';
import { type NozzleLimits, Leg, isTravel } from './leg.js';
import { type MotorConstants, frictionRate, joulesPerEffort, motorJoules } from './motor-energy.js';
import { RingFreeArrival } from './ring-free-arrival.js';
import { SpeedProfile } from './speed-profile.js';
import { TimeBudget } from './time-budget.js';
import type { TravelOptions, TravelTotals } from './travel-totals.js';

/** A servo, and the metres that it moves per mm of a leg. */
interface Drive {
  motor: MotorConstants;
  metresPerMm: number;
}

/** The friction rate of the drives taken together, or 0 if there are none. */
function sharedFrictionRate(drives: readonly Drive[]): number {
  let weighted = 0;
  let total = 0;
  for (const { motor, metresPerMm } of drives) {
    const weight = joulesPerEffort(motor) * metresPerMm ** 2;
    weighted += weight * frictionRate(motor) ** 2;
    total += weight;
  }
  return total && Math.sqrt(weighted / total);
}

const joules = (motion: SpeedProfile, drives: readonly Drive[]): number =>
  drives.reduce((sum, { motor, metresPerMm }) => sum + motorJoules(motion, motor, metresPerMm), 0);

export class TravelShaper {
  readonly totals: TravelTotals = { effort: { before: 0, after: 0 }, addedSeconds: 0 };
  private readonly budget: TimeBudget;
  private readonly arrival: RingFreeArrival | undefined;
  private leg: Leg | undefined;

  constructor(
    private readonly profile: Profile,
    options: TravelOptions,
    private readonly motorLimits: (move: Move) => NozzleLimits,
    private readonly onTimed: (move: TimedMove) => void,
  ) {
    this.budget = new TimeBudget(options.timeBudgetPercent ?? 0);
    if (options.ringFree) this.arrival = new RingFreeArrival(profile);
    if (profile.motors?.x || profile.motors?.y) this.totals.joules = { before: 0, after: 0 };
  }

  add(move: PlannedMove): void {
    if (!isTravel(move)) {
      this.release(true);
      this.onTimed(move);
    } else if (!this.leg?.extend(move)) {
      this.release(false);
      this.leg = new Leg(move, this.profile, this.motorLimits);
    }
    this.budget.earn(move.duration);
  }

  /** Hands on what is held back. Call it wherever the head comes to rest. */
  stop(): void {
    this.release(true);
  }

  private release(arriving: boolean): void {
    const { leg, totals } = this;
    if (!leg) return;
    this.leg = undefined;
    const drives = totals.joules ? this.drivesAlong(leg) : [];
    const planarShare = leg.rate('x') ** 2 + leg.rate('y') ** 2;
    const planned = SpeedProfile.asPlanned(leg.moves);
    const cheapest = this.cheapestMotion(leg, planned, planarShare, drives);
    const motion = (arriving && this.arrival?.settle(leg, cheapest, planned.effort)) || cheapest;

    const addedSeconds = Math.max(motion.duration - planned.duration, 0);
    this.budget.spend(addedSeconds);
    totals.addedSeconds += addedSeconds;
    totals.effort.before += planarShare * planned.effort;
    totals.effort.after += planarShare * motion.effort;
    if (totals.joules) {
      totals.joules.before += joules(planned, drives);
      totals.joules.after += joules(motion, drives);
    }
    for (const move of motion === planned ? leg.moves : leg.timedBy(motion)) this.onTimed(move);
  }

  private drivesAlong(leg: Leg): Drive[] {
    return (['x', 'y'] as const).flatMap((axis) => {
      const motor = this.profile.motors?.[axis];
      return motor && leg.rate(axis) ? [{ motor, metresPerMm: leg.rate(axis) / 1000 }] : [];
    });
  }

  /** The best of Klipper's plan, the optimum in the same time, and the optimum in the time that the budget offers. */
  private cheapestMotion(
    leg: Leg,
    planned: SpeedProfile,
    planarShare: number,
    drives: Drive[],
  ): SpeedProfile {
    const { length, startSpeed, endSpeed } = leg;
    const { duration } = planned;
    const extra = this.budget.offer({ length, duration, startSpeed, endSpeed, planarShare });
    const cost = (motion: SpeedProfile): number => (drives.length ? joules(motion, drives) : motion.effort);
    let best = planned;
    for (const seconds of extra ? [duration, duration + extra] : [duration]) {
      const motion = leg.optimalMotion(seconds, sharedFrictionRate(drives));
      if (motion && cost(motion) < cost(best)) best = motion;
    }
    return best;
  }
}
