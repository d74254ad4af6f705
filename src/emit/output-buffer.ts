// Collects output lines as bytes, and cuts them into timed blocks.

/** Some whole lines of output, with about a quarter of a second of motion at most unless one move is longer. */
export interface OutputBlock {
  /** One character per byte (latin1), so that the input's own encoding passes through. */
  text: string;
  /** The predicted time that these lines take. */
  seconds: number;
  /** The last input line that the block reaches, counted from 1. */
  inputLine: number;
  /** Whether the last line empties Klipper's queue or may take any time: a wait, a macro, a shaper change. */
  drainsQueue: boolean;
}

const BLOCK_SECONDS = 0.25;
const BLOCK_BYTES = 1 << 16;
const LONGEST_MOVE_LINE = 256;
const POWERS_OF_TEN = [1, 10, 100, 1e3, 1e4, 1e5, 1e6];
const [LINE_FEED, SPACE, MINUS, POINT, ZERO] = Buffer.from('\n -.0');

export class OutputBuffer {
  totalBytes = 0;
  totalSeconds = 0;
  inputLine = 0;
  private blocks: OutputBlock[] = [];
  private bytes = Buffer.allocUnsafe(2 * BLOCK_BYTES);
  private length = 0;
  private seconds = 0;

  line(text: string, seconds = 0, drainsQueue = false): void {
    const needed = this.length + text.length + LONGEST_MOVE_LINE;
    if (needed > this.bytes.length) this.bytes = Buffer.concat([this.bytes], needed);
    this.length += this.bytes.write(text, this.length, 'latin1');
    this.endLine(seconds, drainsQueue);
  }

  beginMove(): void {
    this.bytes[this.length++] = 0x47; // G
    this.bytes[this.length++] = 0x31; // 1
  }

  /** Appends a word whose value is `units` in the last of `decimals` places. Digits go straight in, for speed. */
  word(letter: number, units: number, decimals: number): void {
    if (!(Math.abs(units) < 1e15)) throw new RangeError(`Refusing to write ${units} into G-code`);
    const { bytes } = this;
    let at = this.length;
    bytes[at++] = SPACE;
    bytes[at++] = letter;
    if (units < 0) bytes[at++] = MINUS;
    const size = Math.abs(units);
    const whole = Math.floor(size / POWERS_OF_TEN[decimals]) | 0;
    let fraction = (size - whole * POWERS_OF_TEN[decimals]) | 0;
    if (whole || !fraction) {
      let digits = 1;
      for (let rest = whole; rest >= 10; rest = (rest / 10) | 0) digits++;
      at = writeDigits(bytes, at, whole, digits);
    }
    if (fraction) {
      let digits = decimals;
      for (; fraction % 10 === 0; digits--) fraction = (fraction / 10) | 0;
      bytes[at++] = POINT;
      at = writeDigits(bytes, at, fraction, digits);
    }
    this.length = at;
  }

  endLine(seconds: number, drainsQueue = false): void {
    this.bytes[this.length++] = LINE_FEED;
    this.seconds += seconds;
    this.totalSeconds += seconds;
    if (drainsQueue || this.seconds >= BLOCK_SECONDS || this.length >= BLOCK_BYTES) this.cut(drainsQueue);
  }

  /** Ends the block under way. */
  cut(drainsQueue = false): void {
    if (!this.length) return;
    const { seconds, inputLine } = this;
    this.blocks.push({
      text: this.bytes.toString('latin1', 0, this.length),
      seconds,
      inputLine,
      drainsQueue,
    });
    this.totalBytes += this.length;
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

function writeDigits(bytes: Buffer, at: number, value: number, digits: number): number {
  for (let i = at + digits - 1, rest = value; i >= at; i--) {
    const next = (rest / 10) | 0;
    bytes[i] = ZERO + rest - 10 * next;
    rest = next;
  }
  return at + digits;
}
