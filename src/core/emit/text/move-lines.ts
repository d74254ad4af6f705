// Writes the words of a move, in the forms that vendors' firmware needs to find. docs/reference/firmware.md has the reasons.
import { charCodes } from '../../gcode/decode.js';
import { formatNumber } from '../../gcode/format-number.js';
import { nearest } from '../../math/numbers.js';
import { type KeptWords, type Move, movesInPlane } from '../../gcode/moves.js';
import { FILAMENT_UNITS, type OutputMove } from '../output-moves.js';
import type { OutputBuffer } from './output-buffer.js';

const [X, Y, Z, E, F] = charCodes('XYZEF');
const FILAMENT_DECIMALS = 5;
/** More than can be waiting for moves that are held. It bounds memory on a file of lines that move nothing. */
const MOST_WAITING_WORDS = 200_000;
const SAME_HEIGHT_MM = 1e-6;

const isReached = ({ lineNumber, z }: KeptWords, move: Move): boolean =>
  move.lineNumber > lineNumber ||
  (move.lineNumber === lineNumber && Math.abs(move.z + move.dz - z) < SAME_HEIGHT_MM);

export class MoveLines {
  private readonly keptWords: KeptWords[] = [];
  private lastFeed = NaN;
  /** In units: the E coordinate that the last move ended on, if it was written under M82. */
  private endedOn: number | undefined;
  /** Whether the last E word written was a relative one. */
  private isLastWordRelative = false;

  constructor(private readonly output: OutputBuffer) {}

  keep(words: KeptWords): void {
    if (this.keptWords.length < MOST_WAITING_WORDS) this.keptWords.push(words);
  }

  /** After anything that may have changed the printer's feed. */
  forgetFeed(): void {
    this.lastFeed = NaN;
  }

  /** Under G90 and M83. With `endFilament`, it changes to M82 and ends the move on that E coordinate. */
  write({ move, feed: feedPerMinute, seconds, endFilament }: OutputMove): void {
    const { output } = this;
    const units = nearest(move.extrusion * FILAMENT_UNITS);
    const end = endFilament === undefined ? undefined : nearest(endFilament * FILAMENT_UNITS);
    if (end !== undefined) this.useAbsoluteFilament(end - units);
    const isInPlane = movesInPlane(move);
    const kept = end === undefined && (isInPlane || move.dz) ? this.takeWords(move) : undefined;
    const hasZ = move.dz !== 0 || kept !== undefined;
    const feed = nearest(100 * feedPerMinute);
    let hasFeed = feed !== this.lastFeed || kept !== undefined;
    this.lastFeed = feed;
    // The Sovol SV08 writes to its disk at each line with X, Y, Z and F, so only those of the sliced file have all four.
    if (hasFeed && hasZ && isInPlane && !kept?.isCheckpoint) {
      output.beginMove();
      output.word(F, feed, 2);
      output.endLine(0);
      hasFeed = false;
    }
    output.beginMove();
    // The Creality K1's recovery from a power cut never returns from a line with only one of X and Y.
    if (isInPlane || kept?.isCheckpoint) {
      this.coordinate(X, move.x + move.dx);
      this.coordinate(Y, move.y + move.dy);
    }
    if (hasZ) this.coordinate(Z, move.z + move.dz);
    if (units && end === undefined) output.word(E, units, FILAMENT_DECIMALS);
    if (hasFeed) output.word(F, feed, 2);
    if (end !== undefined) output.word(E, end, FILAMENT_DECIMALS);
    output.endLine(seconds);
    this.endedOn = end;
    this.isLastWordRelative = end === undefined && (units !== 0 || this.isLastWordRelative);
  }

  /** Leaves M82 and the E coordinate `filament` in force. Unless the last move ended there, the head must be at rest. */
  settleFilament(filament: number): void {
    const units = nearest(filament * FILAMENT_UNITS);
    if (this.endedOn !== units) this.useAbsoluteFilament(units);
    this.endedOn = units;
    this.restateFilament(units / FILAMENT_UNITS);
  }

  /**
   * The K1's timelapse takes the last E word for the E coordinate, and retracts from there. Call this under M82 at
   * that coordinate, and at rest: rounding in Klipper can make a move of the line.
   */
  restateFilament(filament: number): void {
    if (this.isLastWordRelative) this.output.line(`G1 E${formatNumber(filament, 6)}`);
    this.isLastWordRelative = false;
  }

  private useAbsoluteFilament(units: number): void {
    this.output.line('M82');
    this.output.line(`G92 E${formatNumber(units / FILAMENT_UNITS, FILAMENT_DECIMALS)}`);
  }

  /** A sliced line's words fall to the first move that reaches its height, or else goes past the line. */
  private takeWords(move: Move): KeptWords | undefined {
    let taken: KeptWords | undefined;
    for (let next = this.keptWords[0]; next && isReached(next, move); next = this.keptWords[0]) {
      if (!taken?.isCheckpoint) taken = next;
      this.keptWords.shift();
    }
    return taken;
  }

  /** To six decimals, though nearly all need only three, which are quicker to write. */
  private coordinate(letter: number, mm: number): void {
    const coarse = nearest(mm * 1e3);
    const fine = nearest(mm * 1e6);
    if (fine === 1e3 * coarse) this.output.word(letter, coarse, 3);
    else this.output.word(letter, fine, 6);
  }
}
