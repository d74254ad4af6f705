// Collects output lines as bytes, and cuts them into timed blocks.
import { latin1 } from '../../gcode/decode.js';
import type { InputPlace, StartPoint } from '../../gcode/moves.js';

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

// Writes decimal digits into bytes, three at a time from a table, since an hour of printing has millions of numbers.

const GROUP = 1000;
const POINT = 0x2e;
const ZEROS = 0x303030;

/** By a group's value: its digits as little-endian bytes, and how many are left without zeros at the start or end. */
const digitsOf = new Uint32Array(GROUP);
const lengthAsWhole = new Uint8Array(GROUP);
const lengthAsFraction = new Uint8Array(GROUP);
for (let value = 0; value < GROUP; value++) {
  digitsOf[value] = ZEROS + (((value / 100) | 0) + ((((value / 10) | 0) % 10) << 8) + ((value % 10) << 16));
  lengthAsWhole[value] = value < 10 ? 1 : value < 100 ? 2 : 3;
  lengthAsFraction[value] = value % 10 ? 3 : value % 100 ? 2 : 1;
}

/** Returns where the number ends. Up to three bytes past that are overwritten too. */
function writeWhole(bytes: DataView, at: number, value: number): number {
  if (value < GROUP) {
    const length = lengthAsWhole[value];
    bytes.setUint32(at, digitsOf[value] >> (8 * (3 - length)), true);
    return at + length;
  }
  const thousands = (value / GROUP) | 0;
  const end = writeWhole(bytes, at, thousands);
  bytes.setUint32(end, digitsOf[value - GROUP * thousands], true);
  return end + 3;
}

/** The same for a point and up to six decimals, without zeros at the end. `millionths` is not 0. */
function writeFraction(bytes: DataView, at: number, millionths: number): number {
  const thousandths = (millionths / GROUP) | 0;
  const rest = millionths - GROUP * thousandths;
  bytes.setUint32(at, POINT | (digitsOf[thousandths] << 8), true);
  bytes.setUint32(at + 4, digitsOf[rest], true);
  return at + (rest ? 4 + lengthAsFraction[rest] : 1 + lengthAsFraction[thousandths]);
}
