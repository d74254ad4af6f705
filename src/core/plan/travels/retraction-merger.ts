// Moves a retraction and its return into the travel between them, wherever Klipper would then be quicker.
import type { PlannedMove } from '../planned-move.js';
import { durationOf, planFromRest } from '../look-ahead.js';
import {
  type LineEffect,
  type Move,
  type PassedLine,
  laysFilament,
  movesInPlane,
} from '../../gcode/moves.js';
import type { Profile } from '../../../profile/schema.js';
import { isTravel } from './leg.js';
import { type LayoutStyle, layOut, spread } from './retraction-layout.js';

/** Bounds what is held back, and so the delay to a stream. */
const MOST_HELD = 500;
/** A push that exceeds the retraction by more mm than this is a purge, and stays where the slicer put it. */
const MOST_EXTRA_RESTART = 0.3;
const LEAST_SAVING_SECONDS = 0.002;
const STYLES: readonly LayoutStyle[] = ['even', 'graded'];
/** Filament is never moved past any other kind of line. */
const CROSSABLE: ReadonlySet<LineEffect> = new Set(['none', 'idle', 'accel', 'limits']);

const movesFilamentOnly = (move: Move): boolean => !movesInPlane(move) && move.dz === 0;

const effortOf = (plan: readonly PlannedMove[]): number =>
  plan.reduce(
    (sum, m) => sum + (m.rateX ** 2 + m.rateY ** 2) * m.accel ** 2 * (m.accelSeconds + m.decelSeconds),
    0,
  );

function withLines(move: Move, ...lists: (PassedLine[] | undefined)[]): Move {
  const lines = lists.flatMap((list) => list ?? []);
  return { ...move, linesBefore: lines.length ? lines : undefined };
}

export class RetractionMerger {
  readonly totals = { travels: 0, savedSeconds: 0 };
  /** Of the stretches that now carry filament, which later stages no longer see as travels. */
  readonly effort = { before: 0, after: 0 };
  /** Perhaps a retraction, then moves without filament. */
  private held: Move[] = [];
  /** How far the filament is drawn back, in mm. */
  private retracted = 0;

  constructor(
    private readonly profile: Profile,
    private readonly onMove: (move: Move) => void,
  ) {}

  add(move: Move): void {
    const { extrusion } = move;
    if (this.held.length >= MOST_HELD || move.linesBefore?.some(({ effect }) => !CROSSABLE.has(effect)))
      this.stop();
    if (extrusion === 0) {
      this.held.push(move);
    } else if (!movesFilamentOnly(move)) {
      this.stop();
      this.onMove(move);
    } else if (extrusion < 0) {
      this.stop();
      this.held.push(move);
    } else {
      const isReturn = this.retracted > 0 && extrusion <= this.retracted + MOST_EXTRA_RESTART;
      this.held = isReturn ? this.quickest(this.held, move) : [...this.held, move];
      this.stop();
    }
    this.retracted = laysFilament(move) ? 0 : Math.max(this.retracted - extrusion, 0);
  }

  /** Hands on what is held back. Call it wherever the head comes to rest. */
  stop(): void {
    if (this.held.length) this.held.splice(0).forEach((move) => this.onMove(move));
  }

  private quickest(held: Move[], giveBack: Move): Move[] {
    const asSliced = [...held, giveBack];
    if (held.every(movesFilamentOnly)) return asSliced;
    const sliced = this.plan(asSliced);
    const layouts = STYLES.map((style) => this.merged(held, giveBack, style));
    const plans = layouts.map((layout) => this.plan(layout));
    const choice = durationOf(plans[1]) < durationOf(plans[0]) ? 1 : 0;
    const [moves, best] = [layouts[choice], plans[choice]];
    const saved = durationOf(sliced) - durationOf(best);
    if (saved < LEAST_SAVING_SECONDS) return asSliced;
    this.totals.travels++;
    this.totals.savedSeconds += saved;
    const stillTravels = effortOf(best.filter(isTravel));
    this.effort.before += effortOf(sliced) - stillTravels;
    this.effort.after += effortOf(best) - stillTravels;
    return moves;
  }

  private merged(held: Move[], giveBack: Move, style: LayoutStyle): Move[] {
    const retraction = held[0].extrusion ? held[0] : undefined;
    const travel = retraction ? held.slice(1) : held;
    const leaving = retraction ? layOut(retraction, travel, style, this.profile) : [];
    const arriving = layOut(giveBack, [...travel].reverse(), style, this.profile);

    let moves = held;
    if (retraction && leaving.length) {
      moves = spread(retraction.extrusion, leaving, travel);
      moves[0] = withLines(moves[0], retraction.linesBefore, moves[0].linesBefore);
    }
    if (!arriving.length) return [...moves, giveBack];
    const [last, ...rest] = spread(giveBack.extrusion, arriving, [...moves].reverse());
    return [...rest.reverse(), withLines(last, last.linesBefore, giveBack.linesBefore)];
  }

  /** From rest to rest. A merged travel need not come to rest, so the saving is if anything understated. */
  private plan(moves: readonly Move[]): PlannedMove[] {
    return planFromRest(moves, this.profile);
  }
}
