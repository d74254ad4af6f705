// Reads one G-code file as Klipper would: its moves go to the sampler, and its totals are kept.
import { BusiestSecond } from '../../core/plan/busiest-second.js';
import { KlipperTiming } from '../../core/plan/klipper-timing.js';
import { Machine } from '../../core/gcode/reader.js';
import { type Advance, type Move, laysFilament, movesInPlane } from '../../core/gcode/moves.js';
import type { Excerpt, Piece } from '../../core/simulate/sampling/piece.js';
import { PrintSampler } from '../../core/simulate/sampling/print-sampler.js';
import type { Profile } from '../../profile/schema.js';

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
  /** The mean filament per mm of line. */
  usualFlow: number;
}

export class FileReading {
  private readonly totals = { moves: 0, maxAccel: 0, printAccel: 0, advance: {} as Advance };
  private readonly lines = { filament: 0, length: 0 };
  private readonly timing: KlipperTiming | undefined;
  private readonly machine: Machine;
  private readonly busiest = new BusiestSecond();

  /** Where the file's time is known already, `isTimed` can save planning it. Its time and busiest second are then 0. */
  constructor(profile: Profile, sampler: PrintSampler, file: keyof Excerpt, isTimed = true) {
    const timing = isTimed
      ? new KlipperTiming(profile, (_, seconds) => this.busiest.count(seconds))
      : undefined;
    const take = (move: Move): void => {
      this.count(move);
      if (file === 'sliced') sampler.sliced(move);
      else sampler.sentAsIs(move);
    };
    this.timing = timing;
    this.machine = new Machine(profile, {
      move(move) {
        timing?.move(move);
        take(move);
      },
      line(line) {
        timing?.line(line);
        if (line.haltsKlipper) sampler.logs[file].stop(line.seconds);
        line.presumedMoves?.forEach(take);
      },
    });
  }

  read(lines: readonly string[]): void {
    for (const line of lines) this.machine.read(line);
  }

  end(): FileTotals {
    this.machine.end();
    this.timing?.end();
    const usualFlow = this.lines.filament / this.lines.length;
    return {
      ...this.totals,
      usualFlow,
      seconds: this.timing?.seconds ?? 0,
      busiestSecond: this.busiest.moves,
    };
  }

  private count(move: Move): void {
    const { totals } = this;
    const { limits, advance } = move.settings;
    totals.moves++;
    if (movesInPlane(move)) totals.maxAccel = Math.max(totals.maxAccel, limits.accel);
    if (!laysFilament(move)) return;
    this.lines.filament += move.extrusion;
    this.lines.length += Math.sqrt(move.dx * move.dx + move.dy * move.dy);
    totals.printAccel = Math.max(totals.printAccel, limits.accel);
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
