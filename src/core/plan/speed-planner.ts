// Plans the sliced moves as Klipper would, within what the motors allow, and reshapes the travels among them.
import { Planner } from './look-ahead.js';
import type { Move, TimedMove } from '../gcode/moves.js';
import type { Profile } from '../../profile/schema.js';
import { RetractionMerger } from './travels/retraction-merger.js';
import { TravelShaper } from './travels/travel-shaper.js';
import type { TravelOptions, TravelTotals } from './travels/travel-totals.js';
import type { Headroom, Hurry } from './headroom.js';

export type { TravelOptions, TravelTotals };

export class TravelStage {
  private readonly merger: RetractionMerger | undefined;
  private readonly planner: Planner;
  private readonly shaper: TravelShaper;
  /** The latest move's. A travel that the merger holds back takes that of the line which it leads to. */
  private hurry: Hurry | undefined;

  constructor(
    options: TravelOptions & { profile: Profile },
    private readonly headroom: Headroom,
    onTimed: (move: TimedMove) => void,
  ) {
    const { profile } = options;
    if (options.retractDuringTravel) this.merger = new RetractionMerger(profile, (move) => this.plan(move));
    this.planner = new Planner(profile, (move) => this.shaper.add(move));
    this.shaper = new TravelShaper(profile, options, (move) => headroom.nozzleCeiling(move), onTimed);
  }

  get totals(): TravelTotals {
    const { merger, shaper } = this;
    if (!merger) return shaper.totals;
    const { before, after } = shaper.totals.effort;
    const effort = { before: before + merger.effort.before, after: after + merger.effort.after };
    return { ...shaper.totals, effort, retraction: merger.totals };
  }

  add(move: Move, hurry?: Hurry): void {
    this.hurry = hurry;
    if (this.merger) this.merger.add(move);
    else this.plan(move);
  }

  /** Brings the head to rest and hands on every move that is held. */
  stop(): void {
    this.merger?.stop();
    this.planner.stop();
    this.shaper.stop();
  }

  private plan(move: Move): void {
    this.planner.add(move, this.headroom.limitsFor(move, this.hurry));
  }
}
