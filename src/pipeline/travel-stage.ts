// Plans the sliced moves as Klipper would, within what the motors allow.
import { type Ceiling, capLimits } from '../compensation/ceiling.js';
import { Planner } from '../motion/planner.js';
import { type Move, type TimedMove, movesInPlane } from '../motion/steps.js';
import type { Profile } from '../profile/schema.js';

export interface TravelOptions {
  /** How much longer, in percent, the print may take in exchange for gentler travels. Default 0. */
  timeBudgetPercent?: number;
}

export type TravelTotals = Record<string, number>;

export class TravelStage {
  readonly totals: TravelTotals = {};
  private readonly planner: Planner;

  /** `targetCeiling` is the most that the nozzle may be asked for. It changes only after a `stop`. */
  constructor(
    options: TravelOptions & { profile: Profile },
    private readonly targetCeiling: () => Ceiling,
    onTimed: (move: TimedMove) => void,
  ) {
    this.planner = new Planner(options.profile, onTimed);
  }

  add(move: Move): void {
    const { limits } = move.settings;
    this.planner.add(move, movesInPlane(move) ? capLimits(limits, this.targetCeiling()) : limits);
  }

  /** Brings the head to rest and hands on every move that is held. */
  stop(): void {
    this.planner.stop();
  }
}
