// Holds a stretch of the print at a time, and gives it the fastest pace at which it is as good as with the shaper.
import { laysFilament } from '../../motion/steps.js';
import type { ProcessOptions } from '../contract.js';
import { type ByVisibility, PaceTrial } from './pace-trial.js';
import { type Pace, TOP_RUNG, hurryFor } from './paces.js';
import { MOST_HELD_WEIGHT, type Step, steadySeconds, weightOf } from './steps.js';

/** A stretch ends with the first layer to pass the first time, or else at the second. Less would be a noisy sample. */
const STRETCH_SECONDS = { least: 12, most: 30 };
/** Each of the first stretches is tried. Later one is for each so many that have passed, but at least one in `most`. */
const UNTRIED_STRETCHES = { perPassed: 1 / 6, most: 8 };
/** Of the shaper's error. The rest is for the stretches that are not tried, and for the simulation's own error. */
const MOST_LOAD = 0.96;
/** Below this the next rung is likely to pass too, so it is worth a trial. */
const LOAD_WITH_ROOM = 0.85;
const FIRST_PACE: Pace = { shown: 5, hidden: 6 };

export class PaceChooser {
  /** The printed seconds, at their feeds, that each pace was chosen for. */
  readonly secondsByPace = new Map<Pace, number>();
  private pace = FIRST_PACE;
  private held: Step[] = [];
  private weight = 0;
  private seconds = 0;
  private layer = 0;
  private stretches = 0;
  private nextTried = 0;

  constructor(
    private readonly options: ProcessOptions,
    private readonly next: (step: Step) => void,
  ) {}

  add(step: Step): void {
    if ('move' in step) {
      const isDue = this.seconds >= STRETCH_SECONDS[step.layer === this.layer ? 'most' : 'least'];
      if (isDue) this.release();
      this.layer = step.layer;
      this.seconds += this.held.length || step.feature !== 'kept' ? steadySeconds(step.move) : 0;
    }
    if (!this.seconds) return this.next(step);
    this.held.push(step);
    if ((this.weight += weightOf(step)) > MOST_HELD_WEIGHT) this.release();
  }

  release(): void {
    const { held, seconds } = this;
    [this.held, this.weight, this.seconds] = [[], 0, 0];
    const hasLines = held.some(
      (step) => 'move' in step && step.feature !== 'kept' && laysFilament(step.move),
    );
    if (hasLines && this.stretches++ >= this.nextTried) {
      this.pace = this.search(new PaceTrial(this.options, held));
      const untried = Math.floor(UNTRIED_STRETCHES.perPassed * this.stretches);
      this.nextTried = this.stretches + Math.min(untried, UNTRIED_STRETCHES.most);
    }
    if (hasLines) this.secondsByPace.set(this.pace, (this.secondsByPace.get(this.pace) ?? 0) + seconds);
    for (const step of held) {
      if ('move' in step) step.hurry = hurryFor(step.feature, this.pace);
      this.next(step);
    }
  }

  /** Walks from the pace before, so that the surface changes no more than it must. */
  private search(trial: PaceTrial): Pace {
    const passes = ({ shown, all }: ByVisibility<number>): boolean => Math.max(shown, all) <= MOST_LOAD;
    let { pace } = this;
    let load = trial.loadAt(pace);
    if (!passes(load)) {
      while (!passes(load) && pace.hidden) load = trial.loadAt((pace = gentler(pace, load)));
      return pace;
    }
    for (let tried = bolder(pace, load); tried; tried = bolder(pace, load)) {
      load = trial.loadAt(tried);
      if (!passes(load)) break;
      pace = tried;
    }
    return pace;
  }
}

/** What can be seen gives way first. */
function gentler({ shown, hidden }: Pace, load: ByVisibility<number>): Pace {
  if (shown && (load.shown > MOST_LOAD || shown === hidden)) return { shown: shown - 1, hidden };
  return { shown: Math.min(shown, hidden - 1), hidden: hidden - 1 };
}

/** The hidden lines gain first, up to two rungs ahead of those that can be seen, or further if those have no room. */
function bolder({ shown, hidden }: Pace, load: ByVisibility<number>): Pace | undefined {
  if (load.all > LOAD_WITH_ROOM) return undefined;
  const canShowMore = shown < hidden && load.shown <= LOAD_WITH_ROOM;
  if (hidden < TOP_RUNG && !(canShowMore && hidden - shown >= 2)) return { shown, hidden: hidden + 1 };
  return canShowMore ? { shown: shown + 1, hidden } : undefined;
}
