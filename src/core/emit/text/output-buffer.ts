// Collects output lines as bytes, and cuts them into timed blocks.
import { latin1 } from '../../gcode/decode.js';
import type { InputPlace, StartPoint } from '../../gcode/moves.js';
import { writeFraction, writeWhole } from './digits.js';

/** Some whole lines of output, with about a quarter of a second of motion at most unless one move is longer. */
export interface OutputBlock {
  /** One character per byte (latin1), so that the input's own encoding passes through. */
  text: string;
  /** The predicted time that these lines take. */
  seconds: number;
  /** The last input line that the block reaches, counted from 1. */
  inputLine: number;
  /** The bytes of the input that it stands for. They follow on from the block before, up to the end of `inputLine`. */
  inputStart: number;
  inputEnd: number;
  /** Whether the last line empties Klipper's queue or may take any time: a wait, a macro, a shaper change. */
  drainsQueue: boolean;
}

const BLOCK_SECONDS = 0.25;
const BLOCK_BYTES = 1 << 16;
const LONGEST_MOVE_LINE = 256;
const MOST_DECIMALS = 6;
const POWERS_OF_TEN = Int32Array.from({ length: MOST_DECIMALS + 1 }, (_, power) => 10 ** power);
const LINE_FEED = 0x0a;
const SPACE = 0x20;
const MINUS = 0x2d;

export class OutputBuffer {
  totalSeconds = 0;
  inputLine = 0;
  private inputStart = 0;
  private inputEnd = 0;
  private blocks: OutputBlock[] = [];
  private bytes = new Uint8Array(2 * BLOCK_BYTES);
  private view = new DataView(this.bytes.buffer);
  private length = 0;
  private seconds = 0;

  constructor(start?: StartPoint) {
    if (start)
      this.reach({ lineNumber: start.lineNumber - 1, inputEnd: (this.inputStart = start.inputStart) });
  }

  /** Says that what is written next stands for this line of the input. */
  reach({ lineNumber, inputEnd }: Omit<InputPlace, 'inputStart'>): void {
    if (lineNumber <= this.inputLine) return;
    this.inputLine = lineNumber;
    this.inputEnd = inputEnd;
  }

  line(text: string, seconds = 0, drainsQueue = false): void {
    const needed = this.length + text.length + LONGEST_MOVE_LINE;
    if (needed > this.bytes.length) {
      const { bytes } = this;
      this.bytes = new Uint8Array(needed);
      this.bytes.set(bytes);
      this.view = new DataView(this.bytes.buffer);
    }
    for (let i = 0; i < text.length; i++) this.bytes[this.length++] = text.charCodeAt(i);
    this.endLine(seconds, drainsQueue);
  }

  beginMove(): void {
    this.bytes[this.length++] = 0x47; // G
    this.bytes[this.length++] = 0x31; // 1
  }

  /** Appends a word whose value is `units` in the last of `decimals` places, six at most. */
  word(letter: number, units: number, decimals: number): void {
    if (!(Math.abs(units) < 2 ** 31 * POWERS_OF_TEN[decimals]))
      throw new RangeError(`Refusing to write ${units} into G-code`);
    const { bytes, view } = this;
    let at = this.length;
    bytes[at++] = SPACE;
    bytes[at++] = letter;
    if (units < 0) bytes[at++] = MINUS;
    const size = Math.abs(units);
    const whole = (size / POWERS_OF_TEN[decimals]) | 0;
    const fraction = (size - whole * POWERS_OF_TEN[decimals]) | 0;
    if (whole || !fraction) at = writeWhole(view, at, whole);
    if (fraction) at = writeFraction(view, at, fraction * POWERS_OF_TEN[MOST_DECIMALS - decimals]);
    this.length = at;
  }

  endLine(seconds: number, drainsQueue = false): void {
    this.bytes[this.length++] = LINE_FEED;
    this.addSeconds(seconds);
    if (drainsQueue || this.seconds >= BLOCK_SECONDS || this.length >= BLOCK_BYTES) this.cut(drainsQueue);
  }

  /** Counts time that belongs to lines already written. */
  addSeconds(seconds: number): void {
    this.seconds += seconds;
    this.totalSeconds += seconds;
  }

  /** Ends the block under way. */
  cut(drainsQueue = false): void {
    if (!this.length) return;
    const { seconds, inputLine, inputStart, inputEnd } = this;
    const text = latin1(this.bytes.subarray(0, this.length));
    this.blocks.push({ text, seconds, inputLine, inputStart, inputEnd, drainsQueue });
    this.inputStart = inputEnd;
    this.length = this.seconds = 0;
  }

  get hasBlocks(): boolean {
    return this.blocks.length > 0;
  }

  /** Hands over the finished blocks. */
  take(): OutputBlock[] {
    return this.blocks.splice(0);
  }
}
