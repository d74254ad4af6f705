// Times one G-code file as Klipper would, and keeps its totals.
import { BusiestSecond } from '../emit/busiest-second.js';
import { KlipperTiming } from '../motion/klipper-timing.js';
import { Machine } from '../motion/machine.js';
import { type TimedMove, laysFilament, movesInPlane } from '../motion/steps.js';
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

  constructor(profile: Profile, onMove: (move: TimedMove, startSeconds: number) => void) {
    this.timing = new KlipperTiming(profile, (timed, startSeconds) => {
      this.count(timed, startSeconds);
      onMove(timed, startSeconds);
    });
    this.machine = new Machine(profile, this.timing);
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
