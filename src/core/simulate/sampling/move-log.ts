// One file's latest moves, packed so that keeping them costs little. Only the parts that get used are ever timed.
import { clamp } from '../../math/numbers.js';
import { LookAhead } from '../../plan/look-ahead.js';
import { type Move, type Settings, laysFilament } from '../../gcode/moves.js';
import type { Profile } from '../../../profile/schema.js';
import { ClockedMove, FILAMENT_ROUNDING, LEAD_IN_SECONDS } from './piece.js';

/** A row's columns. WAIT is how long the head rests before the move, or NO_STOP. */
const [X, Y, Z, DX, DY, DZ, EXTRUSION, SPEED, WAIT, START, END, EXTRUDED_BEFORE, EXTRUDED_AFTER, COLUMNS] =
  Array.from({ length: 14 }, (_, i) => i);
const NO_STOP = -1;
/** Long enough for any ringing to die away. */
const LONGEST_WAIT_SECONDS = 2;
/** A spell without filament loses its middle, down to this many moves at either end. */
const DRY_MOVES_KEPT = 1000;

export interface PackedMoves {
  readonly rows: Float64Array;
  readonly settings: readonly Settings[];
}

/**
 * Counts the filament laid. Where one of two files returns its retractions during travels, `retractsInTravel` lets
 * them be paired: filament then counts as laid only once it goes further than it has been before.
 */
export class ExtrusionCounter {
  extruded = 0;
  pushed = 0;

  constructor(private readonly retractsInTravel = false) {}

  add(move: Move): void {
    if (!this.retractsInTravel) {
      if (laysFilament(move)) this.extruded += move.extrusion;
    } else if ((this.pushed += move.extrusion) - this.extruded > FILAMENT_ROUNDING)
      this.extruded = this.pushed;
  }
}

/** Its clock is rough: every move runs at its feed, so the real time between two moves is never shorter. */
export class MoveLog {
  seconds = 0;
  private rows = new Float64Array(1024 * COLUMNS);
  private readonly settings: Settings[] = [];
  private wait = NO_STOP;
  private dryMoves = 0;

  constructor(readonly counter: ExtrusionCounter) {}

  add(move: Move, settings: Settings): void {
    const { dx, dy, dz, extrusion, speed } = move;
    if (this.dryMoves > 3 * DRY_MOVES_KEPT) this.dropDryMiddle();
    const at = this.settings.length * COLUMNS;
    if (at === this.rows.length) this.grow();
    const { rows, counter } = this;
    this.settings.push(settings);
    rows[at + X] = move.x;
    rows[at + Y] = move.y;
    rows[at + Z] = move.z;
    rows[at + DX] = dx;
    rows[at + DY] = dy;
    rows[at + DZ] = dz;
    rows[at + EXTRUSION] = extrusion;
    rows[at + SPEED] = speed;
    rows[at + WAIT] = this.wait;
    rows[at + START] = this.seconds += Math.max(this.wait, 0);
    const length = Math.sqrt(dx * dx + dy * dy + dz * dz) || Math.abs(extrusion);
    rows[at + END] = this.seconds += length / Math.min(speed, settings.limits.velocity);
    rows[at + EXTRUDED_BEFORE] = counter.extruded;
    counter.add(move);
    rows[at + EXTRUDED_AFTER] = counter.extruded;
    this.dryMoves = counter.extruded > rows[at + EXTRUDED_BEFORE] ? 0 : this.dryMoves + 1;
    this.wait = NO_STOP;
  }

  /** The head comes to rest before the next move. */
  stop(seconds = 0): void {
    this.wait = Math.min(Math.max(this.wait, 0) + seconds, LONGEST_WAIT_SECONDS);
  }

  /** When this much filament has been laid; the end, if it has not. */
  secondsAt(extruded: number): number {
    const at = this.firstReaching(EXTRUDED_AFTER, extruded) * COLUMNS;
    if (at === this.settings.length * COLUMNS) return this.seconds;
    const { rows } = this;
    const part =
      (extruded - rows[at + EXTRUDED_BEFORE]) / (rows[at + EXTRUDED_AFTER] - rows[at + EXTRUDED_BEFORE]);
    return rows[at + START] + clamp(part || 0, 0, 1) * (rows[at + END] - rows[at + START]);
  }

  /** The moves that lay the filament between two counts, with some seconds more on either side. */
  copy(fromExtruded: number, toExtruded: number, secondsBefore: number, secondsAfter: number): PackedMoves {
    const from = Math.max(
      this.secondsAt(fromExtruded - FILAMENT_ROUNDING),
      this.secondsAt(fromExtruded + FILAMENT_ROUNDING) - LEAD_IN_SECONDS,
    );
    const first = this.firstReaching(END, from - secondsBefore);
    const end = this.firstReaching(START, this.secondsAt(toExtruded - FILAMENT_ROUNDING) + secondsAfter);
    return {
      rows: this.rows.slice(first * COLUMNS, end * COLUMNS),
      settings: this.settings.slice(first, end),
    };
  }

  forgetBefore(seconds: number): void {
    const count = this.firstReaching(END, seconds);
    // Waiting until half can go keeps the copying in proportion to the moves.
    if (2 * count >= this.settings.length) this.drop(0, count);
  }

  private firstReaching(column: number, value: number): number {
    let low = 0;
    let high = this.settings.length;
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.rows[middle * COLUMNS + column] < value) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  private dropDryMiddle(): void {
    const { length } = this.settings;
    const first = Math.max(length - this.dryMoves, 0) + DRY_MOVES_KEPT;
    if (first < length - DRY_MOVES_KEPT) this.drop(first, length - DRY_MOVES_KEPT);
    this.dryMoves = 2 * DRY_MOVES_KEPT;
  }

  private drop(first: number, end: number): void {
    this.rows.copyWithin(first * COLUMNS, end * COLUMNS, this.settings.length * COLUMNS);
    this.settings.splice(first, end - first);
  }

  private grow(): void {
    const { rows } = this;
    this.rows = new Float64Array(2 * rows.length);
    this.rows.set(rows);
  }
}

/** The filament laid by `seconds` after the start of the move that reaches `fromExtruded`, on the rough clock. */
export function extrudedWithin({ rows }: PackedMoves, fromExtruded: number, seconds: number): number {
  let extruded = -Infinity;
  for (let at = 0, deadline = Infinity; at < rows.length && rows[at + START] < deadline; at += COLUMNS) {
    if (rows[at + EXTRUDED_AFTER] >= fromExtruded) deadline = Math.min(deadline, rows[at + START] + seconds);
    extruded = rows[at + EXTRUDED_AFTER];
  }
  return extruded;
}

/** Times the moves as Klipper would, from rest to rest. */
export function clockMoves({ rows, settings }: PackedMoves, profile: Profile): ClockedMove[] {
  const clocked: ClockedMove[] = [];
  let seconds = 0;
  const planner = new LookAhead(profile, (timed) => {
    const at = timed.move.lineNumber * COLUMNS;
    clocked.push(new ClockedMove(timed, seconds, rows[at + EXTRUDED_BEFORE], rows[at + EXTRUDED_AFTER]));
    seconds += timed.duration;
  });
  for (let row = 0, at = 0; row < settings.length; row++, at += COLUMNS) {
    if (rows[at + WAIT] !== NO_STOP) {
      planner.stop();
      seconds += rows[at + WAIT];
    }
    planner.add({
      x: rows[at + X],
      y: rows[at + Y],
      z: rows[at + Z],
      dx: rows[at + DX],
      dy: rows[at + DY],
      dz: rows[at + DZ],
      extrusion: rows[at + EXTRUSION],
      speed: rows[at + SPEED],
      settings: settings[row],
      lineNumber: row,
      inputStart: 0,
      inputEnd: 0,
      linesBefore: undefined,
    });
  }
  planner.stop();
  return clocked;
}
