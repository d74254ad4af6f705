// Gives a stream of moves the speeds that Klipper would. It models the behaviour of Klipper's look-ahead, by Kevin
// O'Connor, as its Kinematics document describes it. The speeds are the highest that meet three constraints:
// 1. At a junction, the head is no faster than the corner and both moves allow.
// 2. Along a move, the squared speed changes by at most 2 × acceleration × length.
// 3. The same motion at a gentler acceleration would rise and fall in hills. On each hill, the head stays under
//    that hill's top, and does not speed up again once past it. This is the minimum cruise ratio.
import { objectList } from '../math/layouts.js';
import type { Profile } from '../../profile/schema.js';
import { PlannedMove } from './planned-move.js';
import type { Limits, Move } from '../gcode/moves.js';

/** Moves gathered between attempts to settle some. Fewer would repeat more work, and more only hold them longer. */
const BATCH = 48;
/** No real print needs this much look-ahead. Planning a stop instead keeps memory bounded. */
const MOST_WAITING = 50_000;

const gain2 = (move: PlannedMove): number => 2 * move.length * move.accel;
const gentleGain2 = (move: PlannedMove): number => 2 * move.length * move.gentleAccel;

/** Speeds here are squared, and listed by junction: entry `i` is for the start of move `i`. */
export class LookAhead {
  private moves = objectList<PlannedMove>();
  private readonly spare = objectList<PlannedMove>();
  /** The most that the moves before a junction allow, at their own acceleration and at the gentle one. */
  private readonly reachable2 = [NaN];
  private readonly gentlyReachable2 = [NaN];
  /** The same, once the head must also come to rest after the last move. */
  private readonly speed2 = [NaN];
  private readonly gentleSpeed2 = [NaN];
  private nextAttempt = BATCH;

  constructor(
    private readonly profile: Profile,
    private readonly onPlanned: (move: PlannedMove) => void,
    /** For a listener that keeps no move. It spares about 400 bytes of garbage for each. */
    private readonly reusesMoves = false,
  ) {}

  add(move: Move, limits: Limits = move.settings.limits): void {
    const spare = this.spare.pop();
    spare?.describe(move, limits, this.profile);
    const next = spare ?? new PlannedMove(move, limits, this.profile);
    if (!next.length) return;
    this.accelerateTo(next);
    if (this.moves.push(next) >= this.nextAttempt) this.settle(this.moves.length >= MOST_WAITING);
  }

  /** Brings the head to rest after the last move added. */
  stop(): void {
    if (this.moves.length) this.settle(true);
  }

  private accelerateTo(next: PlannedMove): void {
    const { moves, reachable2, gentlyReachable2 } = this;
    const i = moves.length;
    if (!i) {
      reachable2[0] = gentlyReachable2[0] = 0;
      return;
    }
    const before = moves[i - 1];
    const top = Math.min(next.topSpeed, before.topSpeed);
    const corner2 = next.cornerSpeed2(before, this.profile.extruder.instantaneous_corner_velocity);
    const allowed2 = Math.min(corner2, top * top);
    reachable2[i] = Math.min(allowed2, reachable2[i - 1] + gain2(before));
    gentlyReachable2[i] = Math.min(allowed2, gentlyReachable2[i - 1] + gentleGain2(before));
  }

  private brakeToRest(): void {
    const { moves, reachable2, gentlyReachable2, speed2, gentleSpeed2 } = this;
    for (let i = speed2.length; i <= moves.length; i++) speed2[i] = gentleSpeed2[i] = 0;
    speed2[moves.length] = gentleSpeed2[moves.length] = 0;
    for (let i = moves.length - 1; i >= 0; i--) {
      speed2[i] = Math.min(reachable2[i], speed2[i + 1] + gain2(moves[i]));
      gentleSpeed2[i] = Math.min(gentlyReachable2[i], gentleSpeed2[i + 1] + gentleGain2(moves[i]));
    }
  }

  /** Later moves can change only the last hill, so the others are handed on; that one too if the head is to stop. */
  private settle(isStopping: boolean): void {
    const { moves, reachable2, gentlyReachable2 } = this;
    this.brakeToRest();
    let settled = 0;
    while (settled < moves.length) {
      let summit = settled;
      while (summit + 1 < moves.length && this.onlyClimbs(summit)) summit++;
      let end = summit + 1;
      while (end < moves.length && this.onlyDescends(end)) end++;
      if (end === moves.length && !isStopping) break;
      this.planHill(settled, summit, end);
      settled = end;
    }
    for (let i = settled; i < moves.length; i++) {
      reachable2[i - settled] = reachable2[i];
      gentlyReachable2[i - settled] = gentlyReachable2[i];
    }
    this.moves = moves.slice(settled);
    this.nextAttempt = BATCH + 2 * this.moves.length;
    for (let i = 0; i < settled; i++) {
      this.onPlanned(moves[i]);
      if (this.reusesMoves) this.spare.push(moves[i]);
    }
  }

  private onlyClimbs(i: number): boolean {
    return this.gentleSpeed2[i + 1] >= this.gentleSpeed2[i] + gentleGain2(this.moves[i]);
  }

  private onlyDescends(i: number): boolean {
    return this.gentleSpeed2[i] >= this.gentleSpeed2[i + 1] + gentleGain2(this.moves[i]);
  }

  /** Plans the moves from `first` up to `end`. The hill's top lies in the move `summit`. */
  private planHill(first: number, summit: number, end: number): void {
    const { moves, speed2, gentleSpeed2 } = this;
    let cap2 = 0.5 * (gentleSpeed2[summit] + gentleSpeed2[summit + 1] + gentleGain2(moves[summit]));
    for (let i = first; i < end; i++) {
      const move = moves[i];
      if (i > summit) cap2 = Math.min(cap2, speed2[i]);
      const peak2 = 0.5 * (speed2[i] + speed2[i + 1] + gain2(move));
      const cruise2 = Math.min(cap2, move.topSpeed * move.topSpeed, peak2);
      move.setSpeeds(
        Math.sqrt(Math.min(speed2[i], cruise2)),
        Math.sqrt(cruise2),
        Math.sqrt(Math.min(speed2[i + 1], cruise2)),
      );
    }
  }
}

/** Plans a run of moves that starts and ends at rest, each under its own limits. */
export function planFromRest(moves: readonly Move[], profile: Profile): PlannedMove[] {
  const planned: PlannedMove[] = [];
  const planner = new LookAhead(profile, (move) => planned.push(move));
  for (const move of moves) planner.add(move);
  planner.stop();
  return planned;
}

export const durationOf = (planned: readonly PlannedMove[]): number =>
  planned.reduce((sum, move) => sum + move.duration, 0);
