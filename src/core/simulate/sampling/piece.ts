// A short part of a print, as sliced and as sent, on a clock and counted by the filament that it lays.
import { clamp } from '../../math/numbers.js';
import type { Move, TimedMove } from '../../gcode/moves.js';
import type { Melt } from '../../model/extruder.js';

/** Two runs of moves that start from rest at the same place. Either may be cut off at its end. */
export interface Excerpt {
  sliced: TimedMove[];
  sent: TimedMove[];
}

/** The part of both files that lays the filament from `fromExtruded` to `toExtruded`. The other moves lead in and out. */
export interface Piece extends Excerpt {
  sliced: ClockedMove[];
  sent: ClockedMove[];
  fromExtruded: number;
  toExtruded: number;
  /** That of the print's filament, unless it is linear. */
  melt?: Melt;
}

/** In mm: the most by which two files' rounded filament may differ at the same place. */
export const FILAMENT_ROUNDING = 1e-4;
/** So that it costs no memory, a long spell without filament keeps only this much of its end. */
export const LEAD_IN_SECONDS = 5;

export class ClockedMove implements TimedMove {
  readonly move: Move;
  readonly length: number;
  readonly duration: number;
  readonly endSeconds: number;

  constructor(
    private readonly timed: TimedMove,
    readonly startSeconds: number,
    /** Filament in mm, laid before this move and by its end. */
    readonly extrudedBefore: number,
    readonly extrudedAfter: number,
  ) {
    this.move = timed.move;
    this.length = timed.length;
    this.duration = timed.duration;
    this.endSeconds = startSeconds + timed.duration;
  }

  distanceAt(seconds: number): number {
    return this.timed.distanceAt(seconds);
  }

  /** The fraction of the move that is done at a time on the clock. */
  progressAt(clockSeconds: number): number {
    const seconds = clockSeconds - this.startSeconds;
    return seconds <= 0 ? 0 : seconds >= this.duration ? 1 : this.timed.distanceAt(seconds) / this.length;
  }

  extrudedBy(progress: number): number {
    return this.extrudedBefore + progress * (this.extrudedAfter - this.extrudedBefore);
  }
}

export const planeLength = ({ move: { dx, dy } }: ClockedMove): number => Math.sqrt(dx * dx + dy * dy);

/** When this much filament has been laid; the end, if it never is. */
export function secondsAt(moves: readonly ClockedMove[], extruded: number): number {
  const move = moves.find(({ extrudedAfter }) => extrudedAfter >= extruded) ?? moves[moves.length - 1];
  let early = move.startSeconds;
  let late = move.endSeconds;
  for (let i = 0; i < 32; i++) {
    const middle = (early + late) / 2;
    if (move.extrudedBy(move.progressAt(middle)) < extruded) early = middle;
    else late = middle;
  }
  return late;
}

export function extrudedAt(moves: readonly ClockedMove[], seconds: number): number {
  const move = moves.find(({ endSeconds }) => endSeconds >= seconds) ?? moves[moves.length - 1];
  return move.extrudedBy(move.progressAt(seconds));
}

/** The time that one file spends on a piece, with the travel that leads to its first line. */
export interface Stretch {
  readonly moves: readonly ClockedMove[];
  readonly fromSeconds: number;
  readonly toSeconds: number;
}

export function stretchOf(piece: Piece, file: keyof Excerpt): Stretch {
  const moves = piece[file];
  // A little early, so that a cut at the end of a line cannot slip past the next travel.
  const toSeconds = secondsAt(moves, piece.toExtruded - FILAMENT_ROUNDING);
  const lineStart = secondsAt(moves, piece.fromExtruded + FILAMENT_ROUNDING);
  const cut = secondsAt(moves, piece.fromExtruded - FILAMENT_ROUNDING);
  return { moves, fromSeconds: clamp(lineStart - LEAD_IN_SECONDS, cut, toSeconds), toSeconds };
}
