// The scripts by which a stream talks to its macros in plugins/klipper/unring.cfg.
import { randomInt } from 'node:crypto';
import { decodeText } from '../../files/read-text.js';
import { formatNumber } from '../../core/gcode/format-number.js';
import type { ShaperFrequencies } from '../../core/model/own-shaper.js';
import { FORCE_MACRO, type MacroEdition } from '../macros.js';
import type { StreamBlock } from './supply.js';

const DISPLAY_EVERY_SECONDS = 10;

/** Why the macros refused a request. None of its lines has run. */
export type Refusal = 'busy' | 'file' | 'ended' | 'paused' | 'order' | 'cooled' | 'moved';

export function refusalIn(error: Error): Refusal | undefined {
  return /'gcode_macro _UNRING_(?:FENCE|OPEN):gcode'.* refused \((\w+)\)/.exec(error.message)?.[1] as
    Refusal | undefined;
}

interface RequestHeader {
  sequence: number;
  /** The head should still be moving when the request arrives, so a stop counts as an underrun. */
  flowing: boolean;
  /** Go on although someone else has moved the head. */
  moved: boolean;
}

export class StreamProtocol {
  readonly job = randomInt(1, 2 ** 31);
  private fileShowsProgress = false;
  private shownPercent = -1;
  private secondsSinceShown = Infinity;

  constructor(readonly macros: MacroEdition) {}

  open(shaper: ShaperFrequencies, force = false): string {
    const words = Object.entries(shaper).map(([key, hertz]) => `${key}=${formatNumber(hertz, 3)}`);
    const open = `_UNRING_OPEN JOB=${this.job} SHAPER="${words.join(' ')}"`;
    return force && this.macros === 'current' ? `${open}\n${FORCE_MACRO}` : open;
  }

  request(blocks: readonly StreamBlock[], { sequence, flowing, moved }: RequestHeader): string {
    const text = decodeText(Buffer.from(`\n${blocks.map((block) => block.text).join('')}`, 'latin1'));
    const commands = text.split('\n').filter((line) => /^\s*[^\s;]/.test(line));
    this.fileShowsProgress ||= /\nM73 P/.test(text);
    const lines = [...this.display(blocks), ...commands];
    const quiet = this.macros === 'current' ? skippable(lines) : undefined;
    return [
      `_UNRING_FENCE JOB=${this.job} SEQ=${sequence}${moved ? ' MOVED=1' : ''}${quiet ? ' QUIET=1' : ''}`,
      ...(quiet ?? lines),
      `_UNRING_DONE SEQ=${sequence}${flowing ? ' FLOWING=1' : ''}`,
    ].join('\n');
  }

  heartbeat(): string {
    return `_UNRING_ALIVE JOB=${this.job}`;
  }

  /** After a cancel from elsewhere, the heaters are left to the user's own macro. */
  close(ending: 'finished' | 'cancelled elsewhere' | 'cut short'): string {
    const flags = { finished: '', 'cancelled elsewhere': ' ALL=1', 'cut short': ' ALL=1 COOL=1' };
    return `_UNRING_CLOSE JOB=${this.job}${flags[ending]}`;
  }

  private display(blocks: readonly StreamBlock[]): string[] {
    const [{ fraction, inputLine }] = blocks;
    if (fraction === undefined) {
      for (const block of blocks) this.secondsSinceShown += block.seconds;
      if (this.secondsSinceShown < DISPLAY_EVERY_SECONDS) return [];
      this.secondsSinceShown = 0;
      return [`M117 Unring line ${inputLine}`];
    }
    const percent = Math.floor(fraction * 100);
    if (percent === this.shownPercent) return [];
    this.shownPercent = percent;
    // The slicer's own M73 goes by time, which is better than our count of bytes.
    return [`M117 Unring ${percent}%`, ...(this.fileShowsProgress ? [] : [`M73 P${percent}`])];
  }
}

// Packs lines into calls of a macro that can leave them out. Klipper's only other way to drop a line is an error.

/** Klipper's parser takes quadratic time over one long parameter. */
const MAX_CALL_CHARS = 2000;
/** What cannot pass through a macro's parameter on every firmware, and the separator. */
const UNFIT = /[^ -~\t]|[#*;|]/;
/** Lines in which a semicolon may be text. */
const HOLDS_TEXT = /^M11[78]|["']/i;

/** Undefined if a line cannot be packed. */
function skippable(lines: readonly string[]): string[] | undefined {
  const calls: string[] = [];
  for (const line of lines) {
    const whole = line.trim();
    const bare = whole.includes(';') && !HOLDS_TEXT.test(whole) ? whole.split(';')[0].trimEnd() : whole;
    if (UNFIT.test(bare)) return undefined;
    const escaped = bare.replace(/["\\]/g, '\\$&');
    const last = calls.length - 1;
    if (last >= 0 && calls[last].length < MAX_CALL_CHARS) calls[last] += `|${escaped}`;
    else calls.push(escaped);
  }
  return calls.map((text) => `_UNRING_RUN LINES="${text}"`);
}
