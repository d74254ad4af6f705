// Holds a stretch of the print at a time, and gives it the fastest pace at which it is as good as with the shaper.
import { laysFilament } from '../../gcode/moves.js';
import type { ProcessOptions } from '../../contract.js';
import { type Load, PaceTrial } from '../../simulate/pace-errors.js';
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
/** With the edge error below this, ripple is what holds the pace, and these leads are tried in turn. */
const EDGE_WITH_ROOM = 0.6;
const LEADS = [6, 3, 1];
/** Of the time at the sliced pace. A smaller saving is within what a trial, which starts from rest, can tell. */
const WORTH_HURRYING = 0.995;
const SLICED_PACE: Pace = { shown: 0, hidden: 0, lead: 0 };
const FIRST_PACE: Pace = { shown: 5, hidden: 6, lead: 0 };

export class PaceChooser {
  /** The printed seconds, at their feeds, that each pace was chosen for. */
  private readonly uses = new Map<string, { pace: Pace; seconds: number }>();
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

  /** Nothing if no line was free to be hurried. */
  get usualPace(): Pace | undefined {
    return [...this.uses.values()].sort((a, b) => b.seconds - a.seconds)[0]?.pace;
  }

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

  /** Leaves what is still held of this layer at its sliced pace, with the travels that led to it. */
  keepLayer(layer: number): void {
    const isEarlier = (step: Step): boolean =>
      'move' in step && step.layer < layer && laysFilament(step.move);
    for (const step of this.held.slice(this.held.findLastIndex(isEarlier) + 1))
      if ('move' in step) step.feature = 'kept';
  }

  release(): void {
    const { held, seconds } = this;
    [this.held, this.weight, this.seconds] = [[], 0, 0];
    const hasLines = held.some(
      (step) => 'move' in step && step.feature !== 'kept' && laysFilament(step.move),
    );
    if (hasLines && this.stretches++ >= this.nextTried) {
      this.pace = search(new PaceTrial(this.options, held), this.pace);
      const untried = Math.floor(UNTRIED_STRETCHES.perPassed * this.stretches);
      this.nextTried = this.stretches + Math.min(untried, UNTRIED_STRETCHES.most);
    }
    const { pace } = this;
    const key = JSON.stringify(pace);
    if (hasLines) this.uses.set(key, { pace, seconds: seconds + (this.uses.get(key)?.seconds ?? 0) });
    for (const step of held) {
      if ('move' in step) step.hurry = hurryFor(step.feature, pace);
      this.next(step);
    }
  }
}

const passes = ({ shown, all }: Load): boolean => Math.max(shown, all) <= MOST_LOAD;

/** Walks from the pace before, so that the surface changes no more than it must. */
function search(trial: PaceTrial, before: Pace): Pace {
  let pace = before.hidden ? { ...before, lead: 0 } : FIRST_PACE;
  let load = trial.loadAt(pace);
  const take = (tried: Pace | undefined): boolean => {
    const triedLoad = tried && trial.loadAt(tried);
    if (!triedLoad || !passes(triedLoad) || triedLoad.seconds > load.seconds) return false;
    [pace, load] = [tried, triedLoad];
    return true;
  };
  if (passes(load)) while (take(bolder(pace, load)));
  else while (!passes(load) && pace.hidden) load = trial.loadAt((pace = gentler(pace, load)));
  if (passes(load) && load.edge < EDGE_WITH_ROOM && pace.shown < TOP_RUNG)
    LEADS.some((lead) => take({ ...pace, lead }));
  // Near the motors' limits, hurrying can cost more in slowdowns than it saves.
  return load.seconds < WORTH_HURRYING * trial.write(SLICED_PACE).seconds ? pace : SLICED_PACE;
}

/** What can be seen gives way first. */
function gentler(pace: Pace, load: Load): Pace {
  const { shown, hidden } = pace;
  if (shown && (load.shown > MOST_LOAD || shown === hidden)) return { ...pace, shown: shown - 1 };
  return { ...pace, shown: Math.min(shown, hidden - 1), hidden: hidden - 1 };
}

/** The hidden lines gain first, up to two rungs ahead of those that can be seen, or further if those have no room. */
function bolder(pace: Pace, load: Load): Pace | undefined {
  const { shown, hidden } = pace;
  if (load.all > LOAD_WITH_ROOM) return undefined;
  const canShowMore = shown < hidden && load.shown <= LOAD_WITH_ROOM;
  if (hidden < TOP_RUNG && !(canShowMore && hidden - shown >= 2)) return { ...pace, hidden: hidden + 1 };
  return canShowMore ? { ...pace, shown: shown + 1 } : undefined;
}
