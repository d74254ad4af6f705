// Reads one G-code file as Klipper would: its moves go to the sampler, and its totals are kept.
import { BusiestSecond } from '../emit/busiest-second.js';
import { KlipperTiming } from '../motion/klipper-timing.js';
import { Machine } from '../motion/machine.js';
import { type Move, type TimedMove, laysFilament, movesInPlane } from '../motion/steps.js';
import type { Excerpt } from '../pipeline/sampling/piece.js';
import type { PrintSampler } from '../pipeline/sampling/print-sampler.js';
import type { Profile } from '../profile/schema.js';

export interface FileTotals {
  seconds: number;
  moves: number;
  /** The most moves in any second. */
  busiestSecond: number;
  /** The planner's highest acceleration in mm/s²: on any XY move, and on one that lays filament. */
  maxAccel: number;
  printAccel: number;
}

export class FileReading {
  private readonly totals = { moves: 0, maxAccel: 0, printAccel: 0 };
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
    if (laysFilament(move)) totals.printAccel = Math.max(totals.printAccel, accel);
  }
}
