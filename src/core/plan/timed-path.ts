// What the planner takes, and the timed path that it gives: where the nozzle should be, and when.
import {
  type Advance,
  type KeptWords,
  type Limits,
  type ModalState,
  type Move,
  type PassedLine,
  type SlicedItem,
  type TimedMove,
  copyOfMove,
} from '../gcode/moves.js';
import type { ExtruderModel } from '../model/extruder.js';
import type { RaisedLimits } from './headroom.js';
import type { MotorLimits } from './motor-limits.js';

/** The speed that keeps a move of a visible wall off the belts' ripple, and the time that this adds to the move. */
export interface WallSpeed {
  readonly speed: number;
  readonly slicedSpeed: number;
  readonly addedSeconds: number;
}

/** A move, with what has been asked of its speed besides the file's own limits. */
export interface PacedMove {
  kind: 'move';
  move: Move;
  raised?: RaisedLimits;
  wall?: WallSpeed;
}

/** A speed above the sliced one holds only where --faster has raised the limits too, so not on a layer that must cool. */
export const changedSpeedOf = ({ raised, wall }: PacedMove): WallSpeed | undefined =>
  wall && (wall.speed < wall.slicedSpeed || (raised && wall.speed > wall.slicedSpeed)) ? wall : undefined;

/** The move at the speed that it is to run at. */
export function atItsSpeed(paced: PacedMove): Move {
  const { move } = paced;
  const speed = changedSpeedOf(paced)?.speed;
  return speed ? Object.assign(copyOfMove(move), { speed, linesBefore: move.linesBefore }) : move;
}

export type PacedItem = PacedMove | Exclude<SlicedItem, { kind: 'move' }>;

/** A move that ended where a stroke begins. */
export interface Arrival {
  timed: TimedMove;
  secondsSince: number;
}

/** What holds for a whole stroke, which is a run of XY motion from rest to rest. */
export interface Stroke {
  readonly motorLimits: MotorLimits;
  /** The motion that the stroke has to calm, if it follows a move that was not compensated. */
  readonly arrival?: Arrival;
  /** What its inverse is to undo. Without a smooth time, the extruder is left as sliced. */
  readonly extruder: ExtruderModel;
}

export interface StrokeMove {
  kind: 'strokeMove';
  timed: TimedMove;
  stroke: Stroke;
  /** The most that the extruder's motor may be asked from here on, in mm/s² of filament. */
  extruderAccel: number;
}

/** A move that is sent as one, from rest to rest: of Z or filament alone, or the first after an object's label. */
export interface WholeMove {
  kind: 'wholeMove';
  move: Move;
  limits: Limits;
  seconds: number;
}

export interface TimedLine {
  kind: 'line';
  line: PassedLine;
  seconds: number;
  /** On a foreign line: the limits to hand back. They are the file's own, unless those are more than the motors have. */
  limits?: Limits;
}

/** At rest, and after waiting `stillSeconds`, `seconds` replaces the smooth time. */
export interface SmoothTimeChange {
  kind: 'smoothTime';
  seconds: number;
  /** What the sliced file would be running with. */
  ownSeconds: number;
  stillSeconds: number;
  /** Only for a melt: the advance to set with it, and unless that is the file's own again, what the file has. */
  advanceSeconds?: number;
  ownAdvance?: Advance;
}

/** What comes between strokes. Compensation leaves it alone. */
export type BetweenStrokes =
  | WholeMove
  | TimedLine
  | SmoothTimeChange
  /** Time that belongs to lines which have gone before. */
  | { kind: 'delay'; seconds: number }
  /** The comments that close the file follow it, since slicers and Moonraker expect to find them last. */
  | { kind: 'end'; state: ModalState };

/** It runs ahead of the moves that are held, to be there when its own is written. */
export type WordsAhead = { kind: 'words'; words: KeptWords };

export type PathItem = StrokeMove | { kind: 'strokeEnd' } | BetweenStrokes | WordsAhead;
