// Klipper's look-ahead: gives a stream of moves the speeds that Klipper would.
import type { Profile } from '../profile/schema.js';
import { PlannedMove } from './planned-move.js';
import type { Limits, Move } from './steps.js';

const FIRST_ATTEMPT = 48;
/** No real print needs this much look-ahead. Planning a stop instead keeps memory bounded. */
const MOST_WAITING = 50_000;

export class Planner {
  private waiting: PlannedMove[] = [];
  private nextAttempt = FIRST_ATTEMPT;

  constructor(
    private readonly profile: Profile,
    private readonly onPlanned: (move: PlannedMove) => void,
  ) {}

  add(move: Move, limits: Limits = move.settings.limits): void {
    const next = new PlannedMove(move, limits, this.profile);
    if (!next.length) return;
    const before = this.waiting[this.waiting.length - 1];
    if (before) {
      next.startBound2 = Math.min(
        next.cornerSpeed2(before, this.profile.extruder.instantaneous_corner_velocity),
        Math.min(next.topSpeed, before.topSpeed) ** 2,
        before.startBound2 + 2 * before.length * before.accel,
      );
      next.cruiseStartBound2 = Math.min(
        next.startBound2,
        before.cruiseStartBound2 + 2 * before.length * before.cruiseAccel,
      );
    }
    if (this.waiting.push(next) >= this.nextAttempt) this.release(this.waiting.length >= MOST_WAITING);
  }

  /** Brings the head to rest after the last move added. */
  stop(): void {
    this.release(true);
  }

  /** Hands on every move if the head is to stop, and otherwise those that later moves can no longer change. */
  private release(stopping: boolean): void {
    const { waiting } = this;
    const settled = this.brakeFromEnd(stopping);
    let cruise2 = 0;
    for (let i = 0; i < settled; i++) {
      const move = waiting[i];
      const start2 = move.startSpeed;
      const end2 = i + 1 < waiting.length ? waiting[i + 1].startSpeed : 0;
      cruise2 = move.cruiseSpeed >= 0 ? move.cruiseSpeed : Math.min(cruise2, start2);
      move.setSpeeds(
        Math.sqrt(Math.min(start2, cruise2)),
        Math.sqrt(cruise2),
        Math.sqrt(Math.min(end2, cruise2)),
      );
    }
    this.waiting = waiting.slice(settled);
    this.nextAttempt = FIRST_ATTEMPT + 2 * this.waiting.length;
    for (let i = 0; i < settled; i++) this.onPlanned(waiting[i]);
  }

  /**
   * Works back from a stop after the last move, leaving squared speeds in startSpeed and cruiseSpeed
   * (-1 for a move that only brakes). Returns how many moves are settled: all before the last speed peak.
   */
  private brakeFromEnd(stopping: boolean): number {
    const { waiting } = this;
    let settled = stopping ? waiting.length : 0;
    let [end2, gentleEnd2, peak2, brakingMoves] = [0, 0, 0, 0];
    for (let i = waiting.length - 1; i >= 0; i--) {
      const move = waiting[i];
      const brakable2 = end2 + 2 * move.length * move.accel;
      const gentleGain2 = 2 * move.length * move.cruiseAccel;
      const gentlyBrakable2 = gentleEnd2 + gentleGain2;
      const start2 = Math.min(move.startBound2, brakable2);
      if (move.cruiseStartBound2 >= gentlyBrakable2) {
        move.cruiseSpeed = -1;
        gentleEnd2 = gentlyBrakable2;
        brakingMoves++;
      } else {
        if (brakingMoves || move.cruiseStartBound2 + gentleGain2 > gentleEnd2) {
          if (peak2 && !settled) settled = i + brakingMoves + 1;
          peak2 = 0.5 * (move.cruiseStartBound2 + gentlyBrakable2);
        }
        move.cruiseSpeed = Math.min(0.5 * (start2 + brakable2), move.topSpeed ** 2, peak2);
        gentleEnd2 = move.cruiseStartBound2;
        brakingMoves = 0;
      }
      move.startSpeed = end2 = start2;
    }
    return settled;
  }
}

/** Plans a run of moves that starts and ends at rest, each under its own limits. */
export function planFromRest(moves: readonly Move[], profile: Profile): PlannedMove[] {
  const planned: PlannedMove[] = [];
  const planner = new Planner(profile, (move) => planned.push(move));
  for (const move of moves) planner.add(move);
  planner.stop();
  return planned;
}

export const durationOf = (planned: readonly PlannedMove[]): number =>
  planned.reduce((sum, move) => sum + move.duration, 0);
