// Works out whether E is absolute or relative in a file that moves before it says so.
import { isMotionCommand, parseCommand } from './command.js';
import { withoutByteOrderMark } from './decode.js';
import { LineFault } from './line-fault.js';
import { Words } from './words.js';

/** `unsure`: start code extrudes in whatever mode the printer was left in, before the file states one. */
type ExtrusionMode = 'absolute' | 'relative' | 'unsure';

const ENOUGH_EXTRUSIONS = 200;
const MOST_LINES = 2000;
const MOST_BYTES = 2 ** 22;

/** Holds lines back while it watches their E words. Absolute ones keep reaching new highs; relative ones do not. */
export class ExtrusionModeProbe {
  readonly lines: string[] = [];
  private bytes = 0;
  private sawFilament = false;
  private stated = false;
  private highest: number | undefined;
  private extrusions = 0;
  private newHighs = 0;

  constructor(private absoluteCoordinates: boolean) {}

  /** Returns whether that is enough to go by. */
  add(text: string): boolean {
    this.lines.push(text);
    this.bytes += text.length;
    try {
      this.watch(withoutByteOrderMark(text));
    } catch (error) {
      // The line is refused, with its number, when it is read in earnest.
      if (error instanceof LineFault) return true;
      throw error;
    }
    const full = this.lines.length >= MOST_LINES || this.bytes >= MOST_BYTES;
    return full || this.stated || this.extrusions >= ENOUGH_EXTRUSIONS;
  }

  verdict(): ExtrusionMode {
    if (this.stated && this.sawFilament) return 'unsure';
    return this.newHighs < this.extrusions / 2 ? 'relative' : 'absolute';
  }

  private watch(text: string): void {
    const command = parseCommand(text);
    const { name } = command;
    if (name === 'M82' || name === 'M83') this.stated = true;
    if (name === 'G90' || name === 'G91') this.absoluteCoordinates = name === 'G90';
    if (name === 'G92') this.highest = undefined;
    if (!isMotionCommand(command) || !this.absoluteCoordinates) return;
    const words = new Words(command);
    const e = words.number('E');
    if (e === undefined) return;
    this.sawFilament = true;
    if (!words.has('X') && !words.has('Y')) return;
    if (this.highest !== undefined) {
      this.extrusions++;
      if (e > this.highest) this.newHighs++;
    }
    this.highest = Math.max(e, this.highest ?? e);
  }
}
