// The output as numbers: the moves that Klipper is to run, with the file's other lines in their places.
import { formatNumber } from '../gcode/format-number.js';
import {
  type Limits,
  type ModalState,
  type Move,
  type Settings,
  type PassedLine,
  copyOfMove,
  movesInPlane,
} from '../gcode/moves.js';
import { nearest } from '../math/numbers.js';
import { FlushPauses } from '../plan/flush-pauses.js';
import { AdvanceOverride, SmoothTimeOverride } from '../plan/smooth-time-override.js';
import type { BetweenStrokes, SmoothTimeChange, TimedLine, WordsAhead } from '../plan/timed-path.js';

/** Filament is sent in units of this many to the mm, as slicers do. */
export const FILAMENT_UNITS = 1e5;
const NO_SHAPER = {};

/** One that has X or Y in it needs the printer's shaper off, and so does all that follows up to a foreign line. */
export interface OutputMove {
  kind: 'move';
  /** Rounded as it is written. Its place in the input is that of `sliced`. */
  move: Move;
  /** The sliced move that is under way at its end. */
  sliced: Move;
  /** The planner's limits that its timing was solved for. */
  limits: Limits;
  isCompensated: boolean;
  /** The F word, in mm/min, which gives its speed under the speed factor in force. */
  feed: number;
  /** Pressure advance's smooth time and the advance itself, where they are not the file's own. */
  smoothSeconds: number | undefined;
  advanceSeconds: number | undefined;
  /** If a layer starts after it, in a file whose E words are absolute: the E coordinate there. */
  endFilament: number | undefined;
  /** Its time, which includes the pause for which Klipper first holds the head still. */
  seconds: number;
  pauseSeconds: number;
}

export interface OutputLine extends TimedLine {
  /** The line's own, unless that would undo the smooth time. */
  text: string;
  pauseSeconds: number;
}

export type OutputItem =
  | OutputMove
  | OutputLine
  | SmoothTimeChange
  | WordsAhead
  | { kind: 'delay'; seconds: number }
  /** The smooth time and the advance are the file's own, if they have to be put back. */
  | { kind: 'end'; state: ModalState; smoothSeconds: number | undefined; advanceSeconds: number | undefined };

/** The file's E coordinate, if it is known and its E words are absolute. */
export const absoluteFilament = (state: ModalState | undefined): number | undefined =>
  state?.settings.absolute && !state.settings.relativeExtrusion ? state.filament : undefined;

/** The extruder is named, since another tool may be active by the time that its settings are put back. */
export function setAdvanceLine(
  advanceSeconds: number | undefined,
  smoothSeconds: number | undefined,
): string {
  const word = (name: string, value: number | undefined): string =>
    value === undefined ? '' : ` ${name}=${formatNumber(value, 6)}`;
  return `SET_PRESSURE_ADVANCE${word('ADVANCE', advanceSeconds)}${word('SMOOTH_TIME', smoothSeconds)} EXTRUDER=extruder`;
}

/** Collects the output in order. It rounds each move, and adds the pauses that our changes of setting cost. */
export class OutputList {
  readonly items: OutputItem[] = [];
  private readonly pauses = new FlushPauses();
  private readonly smoothTime = new SmoothTimeOverride();
  private readonly advance = new AdvanceOverride();
  private isShaperOff = false;
  /** M220 as of the lines so far, which a move may run ahead of. */
  private speedFactor: number | undefined;
  /** Filament that rounding has left unsent, in units. */
  private filamentOwed = 0;

  add(item: BetweenStrokes | WordsAhead): void {
    if (item.kind === 'wholeMove') return this.move(item.move, item.move, item.limits, item.seconds);
    if (item.kind === 'line') return this.line(item);
    const { smoothTime, advance } = this;
    if (item.kind === 'smoothTime') {
      smoothTime.use(item.seconds, item.ownSeconds);
      advance.use(item);
    }
    this.items.push(
      item.kind === 'end'
        ? { ...item, smoothSeconds: smoothTime.ownSeconds, advanceSeconds: advance.ownSeconds }
        : item,
    );
  }

  /** Takes a copy of `given`. One with no X or Y in it runs under the file's own limits, unless it ends a stroke. */
  move(given: Move, sliced: Move, limits: Limits, seconds: number, linesAfter?: readonly PassedLine[]): void {
    const { settings } = given;
    const isCompensated = movesInPlane(given) || limits !== settings.limits;
    if (isCompensated) this.switchShaper(settings, true);
    const move = copyOfMove(given);
    const speedFactor = this.speedFactor ?? settings.speedFactor;
    const exact = (60 * move.speed) / speedFactor;
    const feed = exact >= 100 ? nearest(exact) : Math.max(nearest(100 * exact), 1) / 100;
    move.speed = (feed / 60) * speedFactor;
    move.extrusion &&= this.takeFilament(move.extrusion);
    const pauseSeconds = this.pauseBefore(settings);
    this.items.push({
      kind: 'move',
      move,
      sliced,
      limits,
      isCompensated,
      feed,
      smoothSeconds: this.smoothTime.seconds,
      advanceSeconds: this.advance.seconds,
      endFilament: linesAfter?.map((line) => absoluteFilament(line.layer)).find((mm) => mm !== undefined),
      seconds: pauseSeconds + seconds,
      pauseSeconds,
    });
    this.lines(linesAfter);
  }

  lines(lines: readonly PassedLine[] | undefined): void {
    if (lines) for (const line of lines) this.line({ kind: 'line', line, seconds: 0 });
  }

  /** Adds filament too little to send now to the next move that has some. */
  owe(filamentMm: number): void {
    this.filamentOwed += filamentMm * FILAMENT_UNITS;
  }

  private line({ line, seconds, limits }: TimedLine): void {
    if (line.flushes) this.pauses.flush();
    if (line.before) this.switchShaper(line.before.settings, false);
    this.speedFactor = line.settings.speedFactor;
    const pauseSeconds = line.presumedMoves?.length ? this.pauseBefore(line.settings) : 0;
    const text = this.smoothTime.follow(line);
    this.items.push({ kind: 'line', line, text, limits, seconds: pauseSeconds + seconds, pauseSeconds });
    if (this.advance.follow(line)) this.restateAdvance(line);
  }

  /** Right behind a line that has set the advance, so it stops the head only where that did. */
  private restateAdvance({ lineNumber, inputEnd, settings }: PassedLine): void {
    const text = setAdvanceLine(this.advance.seconds, undefined);
    const line: PassedLine = { text, effect: 'none', settings, lineNumber, inputStart: inputEnd, inputEnd };
    this.items.push({ kind: 'line', line, text, seconds: 0, pauseSeconds: 0 });
  }

  /** Switching the shaper, where there is one, flushes Klipper's steps. */
  private switchShaper({ shaper }: Settings, isOff: boolean): void {
    if (isOff !== this.isShaperOff && Object.keys(shaper).length) this.pauses.flush();
    this.isShaperOff = isOff;
  }

  private pauseBefore({ shaper, advance }: Settings): number {
    return this.pauses.before(this.isShaperOff ? NO_SHAPER : shaper, advance, this.smoothTime.seconds);
  }

  private takeFilament(extrusion: number): number {
    const owed = this.filamentOwed + extrusion * FILAMENT_UNITS;
    const units = nearest(owed);
    // Rounding must never turn a push into a pull, or the reverse.
    const sent = units * extrusion > 0 ? units : 0;
    this.filamentOwed = owed - sent;
    return sent / FILAMENT_UNITS;
  }
}
