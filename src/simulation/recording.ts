// Timed moves, laid out on a clock and counted by the filament that they lay.
import { type Move, type TimedMove, laysFilament } from '../motion/steps.js';

export interface RecordedMove {
  readonly timed: TimedMove;
  readonly startSeconds: number;
  /** Filament in mm, laid before this move and by its end. */
  readonly laidBefore: number;
  readonly laidAfter: number;
}

/** The time from `fromSeconds` to `toSeconds`. The moves begin earlier and end later, where there are any. */
export interface Stretch {
  readonly moves: readonly RecordedMove[];
  readonly fromSeconds: number;
  readonly toSeconds: number;
}

/** The same part of a print, in the sliced file and in the file that is sent to the printer. */
export interface Piece {
  readonly sliced: Stretch;
  readonly sent: Stretch;
}

/** More than any shaper or corner search looks ahead. */
export const LOOK_AHEAD_SECONDS = 0.15;
/** In mm: the most by which two files' rounded filament may differ at the same place. */
export const FILAMENT_ROUNDING = 1e-4;
/** So that neither costs memory, a wait is shortened, and a long spell without filament loses its middle. */
const [LONGEST_WAIT_SECONDS, IDLE_HEAD_SECONDS, IDLE_TAIL_SECONDS] = [2, 10, 5];

export const endOf = ({ startSeconds, timed }: RecordedMove): number => startSeconds + timed.duration;

export function laidAt(
  { timed, startSeconds, laidBefore, laidAfter }: RecordedMove,
  seconds: number,
): number {
  return laidBefore + ((laidAfter - laidBefore) * timed.distanceAt(seconds - startSeconds)) / timed.length;
}

export class Recording {
  /** The end of the last move, on the recording's own clock. */
  seconds = 0;
  laid = 0;
  private moves: RecordedMove[] = [];
  /** On the print's clock: the end of the last move that was added, and of the last that was kept. */
  private nextPrintSeconds = 0;
  private recordedPrintSeconds = 0;
  private idleSince = 0;
  private readonly idleTail: [TimedMove, printSeconds: number][] = [];
  private pushed = 0;

  /**
   * Where one of two files returns its retractions during travels, `retractsInTravel` lets them be paired:
   * filament then counts as laid only once it goes further than it has been before.
   */
  constructor(private readonly retractsInTravel = false) {}

  private filamentLaidBy(move: Move): number {
    if (!this.retractsInTravel) return laysFilament(move) ? move.extrusion : 0;
    this.pushed += move.extrusion;
    return this.pushed - this.laid > FILAMENT_ROUNDING ? this.pushed - this.laid : 0;
  }

  /**
   * Adds a move that starts `printSeconds` into the print; by default, as the last one ends.
   * Returns its record if it lays filament.
   */
  add(timed: TimedMove, printSeconds = this.nextPrintSeconds): RecordedMove | undefined {
    const filament = this.filamentLaidBy(timed.move);
    const { idleTail } = this;
    const end = (this.nextPrintSeconds = printSeconds + timed.duration);
    if (filament) {
      for (const [move, seconds] of idleTail.splice(0)) this.record(move, seconds, 0);
      this.idleSince = end;
      return this.record(timed, printSeconds, filament);
    }
    if (end - this.idleSince <= IDLE_HEAD_SECONDS) this.record(timed, printSeconds, 0);
    else idleTail.push([timed, printSeconds]);
    while (idleTail.length && idleTail[0][1] < end - IDLE_TAIL_SECONDS) idleTail.shift();
    return undefined;
  }

  private record(timed: TimedMove, printSeconds: number, filament: number): RecordedMove {
    const wait = Math.min(printSeconds - this.recordedPrintSeconds, LONGEST_WAIT_SECONDS);
    const recorded = {
      timed,
      startSeconds: this.seconds + wait,
      laidBefore: this.laid,
      laidAfter: this.laid + filament,
    };
    this.moves.push(recorded);
    this.recordedPrintSeconds = printSeconds + timed.duration;
    this.seconds = endOf(recorded);
    this.laid = recorded.laidAfter;
    return recorded;
  }

  /** When this much filament has been laid; the end, if it has not. */
  secondsAt(laid: number): number {
    const move = this.moves.find(({ laidAfter }) => laidAfter >= laid);
    if (!move) return this.seconds;
    let [early, late] = [move.startSeconds, endOf(move)];
    for (let i = 0; i < 32; i++) {
      const middle = (early + late) / 2;
      if (laidAt(move, middle) < laid) early = middle;
      else late = middle;
    }
    return late;
  }

  stretch(fromSeconds: number, toSeconds: number, runInSeconds = 0): Stretch {
    const moves = this.moves.filter(
      (move) =>
        endOf(move) >= fromSeconds - runInSeconds && move.startSeconds <= toSeconds + LOOK_AHEAD_SECONDS,
    );
    return { moves, fromSeconds, toSeconds };
  }

  forgetBefore(seconds: number): void {
    this.moves = this.moves.filter((move) => endOf(move) >= seconds);
  }
}

/** The nozzle's height where the stretch first lays filament. */
export function heightOf({ moves, fromSeconds }: Stretch): number {
  const laying = moves.find((move) => move.startSeconds >= fromSeconds && move.laidAfter > move.laidBefore);
  return (laying ?? moves[moves.length - 1]).timed.move.z;
}
