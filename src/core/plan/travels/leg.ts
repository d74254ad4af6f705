// A stretch of travel that can be timed as one move: consecutive moves with no corner to slow down for.
import type { PlannedMove } from '../planned-move.js';
import { type Limits, type Move, type TimedMove, movesInPlane } from '../../gcode/moves.js';
import type { Profile } from '../../../profile/schema.js';
import { energyOptimalMove } from './energy-optimal-move.js';
import type { SpeedProfile } from './speed-profile.js';
import { clamp } from '../../math/numbers.js';

/** The most that a travel may ask of the nozzle, leaving the command its headroom. */
export type NozzleLimits = Pick<Limits, 'velocity' | 'accel'>;

/** Bounds what is held back, and so the delay to a stream. */
const MOST_MOVES = 200;

/** A wipe that retracts is tied to the extruder's pace, and is no travel. */
export const isTravel = ({ move, hasPath }: PlannedMove): boolean =>
  hasPath && move.extrusion === 0 && movesInPlane(move);

export class Leg {
  readonly moves: PlannedMove[] = [];
  length = 0;
  maxSpeed = Infinity;
  maxAccel = Infinity;
  /** What Klipper's own plan needs. The limits never fall below these, so that plan always stays possible. */
  private plannedSpeed = 0;
  private plannedAccel = 0;

  constructor(
    first: PlannedMove,
    private readonly profile: Profile,
    private readonly motorLimitsFor: (move: Move) => NozzleLimits,
  ) {
    this.include(first, Infinity);
  }

  /** Takes the next travel move, unless its feed, its corner or its limits call for a new leg. */
  extend(next: PlannedMove): boolean {
    const last = this.moves[this.moves.length - 1];
    if (this.moves.length >= MOST_MOVES || next.move.speed !== last.move.speed) return false;
    return this.include(next, Math.sqrt(next.cornerSpeed2(last, Infinity)));
  }

  private include(next: PlannedMove, cornerSpeed: number): boolean {
    const { profile } = this;
    const motorLimits = this.motorLimitsFor(next.move);
    const { limits } = next.move.settings;
    const slope = Math.abs(next.rateZ);
    const speed = Math.min(motorLimits.velocity, limits.velocity, profile.printer.max_z_velocity / slope);
    const ownerAccel = Math.max(profile.printer.max_accel, limits.accel);
    const accel = Math.min(motorLimits.accel, ownerAccel, profile.printer.max_z_accel / slope);
    const maxSpeed = Math.min(this.maxSpeed, cornerSpeed, Math.max(speed, next.cruiseSpeed));
    const maxAccel = Math.min(this.maxAccel, Math.max(accel, next.accel));
    const plannedSpeed = Math.max(this.plannedSpeed, next.cruiseSpeed);
    const plannedAccel = Math.max(this.plannedAccel, next.accel);
    if (plannedSpeed > maxSpeed || plannedAccel > maxAccel) return false;
    this.maxSpeed = maxSpeed;
    this.maxAccel = maxAccel;
    this.plannedSpeed = plannedSpeed;
    this.plannedAccel = plannedAccel;
    this.length += next.length;
    this.moves.push(next);
    return true;
  }

  get startSpeed(): number {
    return this.moves[0].startSpeed;
  }

  get endSpeed(): number {
    return this.moves[this.moves.length - 1].endSpeed;
  }

  /** The root mean square of an axis's travel per mm of the leg. */
  rate(axis: 'x' | 'y'): number {
    const sum = this.moves.reduce(
      (total, m) => total + m.length * (axis === 'x' ? m.rateX : m.rateY) ** 2,
      0,
    );
    return Math.sqrt(sum / this.length);
  }

  /** The energy-optimal way along the leg in a given time, if there is one. */
  optimalMotion(duration: number, frictionRate: number): SpeedProfile | undefined {
    const { length: distance, startSpeed, endSpeed, maxSpeed, maxAccel } = this;
    return energyOptimalMove({ distance, duration, startSpeed, endSpeed, maxSpeed, maxAccel, frictionRate });
  }

  /** The leg's own moves, each with its part of `motion`. */
  timedBy(motion: SpeedProfile): TimedMove[] {
    const timed: TimedMove[] = [];
    for (let i = 0, from = 0, since = 0; i < this.moves.length; i++) {
      const { move, length } = this.moves[i];
      const until =
        i + 1 < this.moves.length ? Math.max(motion.secondsAt(from + length), since) : motion.duration;
      timed.push(new ShapedMove(move, length, until - since, motion, from, since));
      from += length;
      since = until;
    }
    return timed;
  }
}

/** One move's part of a travel that has been timed as a whole. */
class ShapedMove implements TimedMove {
  constructor(
    readonly move: Move,
    readonly length: number,
    readonly duration: number,
    readonly motion: SpeedProfile,
    /** Where and when in `motion` this move begins. */
    readonly fromMm: number,
    readonly fromSeconds: number,
  ) {}

  distanceAt(seconds: number): number {
    return clamp(this.motion.distanceAt(this.fromSeconds + seconds) - this.fromMm, 0, this.length);
  }
}
