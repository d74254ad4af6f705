// Reads one G-code file as Klipper would: its moves go to the sampler, and its totals are kept.
import { BusiestSecond } from '../emit/busiest-second.js';
import { KlipperTiming } from '../motion/klipper-timing.js';
import { Machine } from '../motion/machine.js';
import { type Advance, type Move, type TimedMove, laysFilament, movesInPlane } from '../motion/steps.js';
import type { Excerpt, Piece } from '../pipeline/sampling/piece.js';
import { PrintSampler } from '../pipeline/sampling/print-sampler.js';
import type { Profile } from '../profile/schema.js';

export interface FileTotals {
  seconds: number;
  moves: number;
  /** The most moves in any second. */
  busiestSecond: number;
  /** The planner's highest acceleration in mm/s²: on any XY move, and on one that lays filament. */
  maxAccel: number;
  printAccel: number;
  /** The largest pressure advance on a move that lays filament. */
  advance: Advance;
}

export class FileReading {
  private readonly totals = { moves: 0, maxAccel: 0, printAccel: 0, advance: {} as Advance };
  private readonly timing: KlipperTiming;
  private readonly machine: Machine;
  private readonly busiest = new BusiestSecond();

  constructor(profile: Profile, sampler: PrintSampler, file: keyof Excerpt) {
    const timing = new KlipperTiming(profile, (timed, startSeconds) => this.count(timed, startSeconds));
    const sample = (move: Move): void => (file === 'sliced' ? sampler.sliced(move) : sampler.sentAsIs(move));
    this.timing = timing;
    this.machine = new Machine(profile, {
      move(move) {
        timing.move(move);
        sample(move);
      },
      line(line) {
        timing.line(line);
        if (line.haltsKlipper) sampler.logs[file].stop(line.seconds);
        line.presumedMoves?.forEach(sample);
      },
    });
  }

  read(lines: readonly string[]): void {
    for (const line of lines) this.machine.read(line);
  }

  end(): FileTotals {
    this.machine.end();
    this.timing.end();
    return { ...this.totals, seconds: this.timing.seconds, busiestSecond: this.busiest.moves };
  }

  private count({ move }: TimedMove, startSeconds: number): void {
    const { totals } = this;
    totals.moves++;
    this.busiest.count(startSeconds);
    const { accel } = move.settings.limits;
    if (movesInPlane(move)) totals.maxAccel = Math.max(totals.maxAccel, accel);
    if (!laysFilament(move)) return;
    totals.printAccel = Math.max(totals.printAccel, accel);
    const { advance } = move.settings;
    if ((advance.seconds ?? 0) > (totals.advance.seconds ?? 0)) totals.advance = advance;
  }
}

/** Pieces of two files that are both in memory, and the time that each takes. */
export function sampleTexts(
  profile: Profile,
  slicedText: string,
  sentText: string,
  sampleSeconds: number,
): { pieces: Piece[]; seconds: Record<keyof Excerpt, number> } {
  const sampler = new PrintSampler({ profile, sampleSeconds });
  const read = (file: keyof Excerpt, text: string): number => {
    const reading = new FileReading(profile, sampler, file);
    reading.read(text.split('\n'));
    return reading.end().seconds;
  };
  const seconds = { sliced: read('sliced', slicedText), sent: read('sent', sentText) };
  return { pieces: sampler.finish(), seconds };
}
