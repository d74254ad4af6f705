// Writes the words of a move, in the forms that vendors' firmware needs to find. docs/firmware.md has the reasons.
import { formatNumber } from '../../gcode/format-number.js';
import { nearest } from '../../math/nearest.js';
import { type KeptWords, type Move, movesInPlane } from '../../gcode/moves.js';
import { KeptWordsQueue } from './kept-words.js';
import type { OutputBuffer } from './output-buffer.js';

const [X, Y, Z, E, F] = Buffer.from('XYZEF');
/** Filament is written in steps of this many to the mm, as slicers do. */
export const FILAMENT_STEPS = 1e5;
const FILAMENT_DECIMALS = 5;

export class MoveLines {
  /** M220, as a ratio. */
  speedFactor = 1;
  private readonly keptWords = new KeptWordsQueue();
  private lastFeed = NaN;
  /** Filament that rounding has left unwritten, in steps. */
  private filamentOwed = 0;
  /** In steps: the E coordinate that the last move ended on, if it was written under M82. */
  private endedOn: number | undefined;
  /** Whether the last E word written was a relative one. */
  private isLastWordRelative = false;

  constructor(private readonly output: OutputBuffer) {}

  keep(words: KeptWords): void {
    this.keptWords.add(words);
  }

  owe(filamentMm: number): void {
    this.filamentOwed += filamentMm * FILAMENT_STEPS;
  }

  /** After anything that may have changed the printer's feed. */
  forgetFeed(): void {
    this.lastFeed = NaN;
  }

  /** Under G90 and M83. With `endFilament`, it changes to M82 and ends the move on that E coordinate. */
  write(move: Move, seconds: number, endFilament?: number): void {
    const { output } = this;
    const steps = this.takeFilament(move.extrusion);
    const end = endFilament === undefined ? undefined : nearest(endFilament * FILAMENT_STEPS);
    if (end !== undefined) this.useAbsoluteFilament(end - steps);
    const isInPlane = movesInPlane(move);
    const kept = end === undefined && (isInPlane || move.dz) ? this.keptWords.take(move) : undefined;
    const hasZ = move.dz !== 0 || kept !== undefined;
    const feed = this.feedHundredths(move.speed);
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
    if (steps && end === undefined) output.word(E, steps, FILAMENT_DECIMALS);
    if (hasFeed) output.word(F, feed, 2);
    if (end !== undefined) output.word(E, end, FILAMENT_DECIMALS);
    output.endLine(seconds);
    this.endedOn = end;
    this.isLastWordRelative = end === undefined && (steps !== 0 || this.isLastWordRelative);
  }

  /** Leaves M82 and the E coordinate `filament` in force. Unless the last move ended there, the head must be at rest. */
  settleFilament(filament: number): void {
    const steps = nearest(filament * FILAMENT_STEPS);
    if (this.endedOn !== steps) this.useAbsoluteFilament(steps);
    this.endedOn = steps;
    this.restateFilament(steps / FILAMENT_STEPS);
  }

  /**
   * The K1's timelapse takes the last E word for the E coordinate, and retracts from there. Call this under M82 at
   * that coordinate, and at rest: rounding in Klipper can make a move of the line.
   */
  restateFilament(filament: number): void {
    if (this.isLastWordRelative) this.output.line(`G1 E${formatNumber(filament, 6)}`);
    this.isLastWordRelative = false;
  }

  private useAbsoluteFilament(steps: number): void {
    this.output.line('M82');
    this.output.line(`G92 E${formatNumber(steps / FILAMENT_STEPS, FILAMENT_DECIMALS)}`);
  }

  private takeFilament(extrusion: number): number {
    if (!extrusion) return 0;
    const owed = this.filamentOwed + extrusion * FILAMENT_STEPS;
    const steps = nearest(owed);
    // Rounding must never turn a push into a pull, or the reverse.
    const written = steps * extrusion > 0 ? steps : 0;
    this.filamentOwed = owed - written;
    return written;
  }

  private feedHundredths(speed: number): number {
    const exact = (60 * speed) / this.speedFactor;
    return exact >= 100 ? 100 * nearest(exact) : Math.max(nearest(100 * exact), 1);
  }

  /** To six decimals, though nearly all need only three, which are quicker to write. */
  private coordinate(letter: number, mm: number): void {
    const coarse = nearest(mm * 1e3);
    const fine = nearest(mm * 1e6);
    if (fine === 1e3 * coarse) this.output.word(letter, coarse, 3);
    else this.output.word(letter, fine, 6);
  }
}
