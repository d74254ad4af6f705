// Holds a stretch of the print at a time, and gives it the fastest pace at which it is as good as with the shaper.
import { laysFilament, steadySeconds } from '../../gcode/moves.js';
import { type Pace, TOP_LEVEL, raisedFor } from './paces.js';
import { MOST_HELD_BYTES, type HeldItem, bytesOf } from './held-items.js';

/** A stretch ends with the first layer to pass the first time, or else at the second. Less would be a noisy sample. */
const STRETCH_SECONDS = { least: 12, most: 30 };
/** Each of the first stretches is tried. Later one is for each so many that have passed, but at least one in `most`. */
const UNTRIED_STRETCHES = { perPassed: 1 / 6, most: 8 };
/** Of the shaper's error. The rest is for the stretches that are not tried, and for the simulation's own error. */
const MOST_ERROR = 0.96;
/** Below this the next level is likely to pass too, so it is worth a test. */
const ERROR_WITH_ROOM = 0.85;
/** With the edge error below this, ripple is what holds the pace, and these leads are tried in turn. */
const EDGE_WITH_ROOM = 0.6;
const LEADS = [6, 3, 1];
/** Of the time at the sliced pace. A smaller saving is within what a test, which starts from rest, can tell. */
const WORTH_RAISING = 0.995;
const SLICED_PACE: Pace = { shown: 0, hidden: 0, lead: 0 };
const FIRST_PACE: Pace = { shown: 5, hidden: 6, lead: 0 };

/** The worst errors as parts of what is allowed, which is the owner's shaper's on the sliced file. */
export interface ErrorRatios {
  /** Of the lines that can be seen, and of those together with the hidden ones. */
  shown: number;
  all: number;
  /** Leaving ripple aside. */
  edge: number;
  /** Not a part, but the stretch's time. */
  seconds: number;
}

/** Says what a pace would make of one stretch. */
export interface PaceScorer {
  errorsAt(pace: Pace): ErrorRatios;
  secondsAt(pace: Pace): number;
}

export type ScorerFor = (stretch: readonly HeldItem[]) => PaceScorer;

export class PaceChooser {
  /** The printed seconds, at their feeds, that each pace was chosen for. */
  private readonly uses = new Map<string, { pace: Pace; seconds: number }>();
  private pace = FIRST_PACE;
  private held: HeldItem[] = [];
  private bytes = 0;
  private seconds = 0;
  private layer = 0;
  private stretches = 0;
  private nextTried = 0;

  constructor(
    private readonly scorerFor: ScorerFor,
    private readonly next: (item: HeldItem) => void,
  ) {}

  /** Nothing if no line was free to be sped up. */
  get usualPace(): Pace | undefined {
    return [...this.uses.values()].sort((a, b) => b.seconds - a.seconds)[0]?.pace;
  }

  add(item: HeldItem): void {
    if (item.kind === 'move') {
      const isDue = this.seconds >= STRETCH_SECONDS[item.layer === this.layer ? 'most' : 'least'];
      if (isDue) this.release();
      this.layer = item.layer;
      this.seconds += this.held.length || item.feature !== 'kept' ? steadySeconds(item.move) : 0;
    }
    if (!this.seconds) return this.next(item);
    this.held.push(item);
    if ((this.bytes += bytesOf(item)) > MOST_HELD_BYTES) this.release();
  }

  /** Leaves what is still held of this layer at its sliced pace, with the travels that led to it. */
  keepLayer(layer: number): void {
    const isEarlier = (item: HeldItem): boolean =>
      item.kind === 'move' && item.layer < layer && laysFilament(item.move);
    for (const item of this.held.slice(this.held.findLastIndex(isEarlier) + 1))
      if (item.kind === 'move') item.feature = 'kept';
  }

  release(): void {
    const { held, seconds } = this;
    [this.held, this.bytes, this.seconds] = [[], 0, 0];
    const hasLines = held.some(
      (item) => item.kind === 'move' && item.feature !== 'kept' && laysFilament(item.move),
    );
    if (hasLines && this.stretches++ >= this.nextTried) {
      this.pace = search(this.scorerFor(held), this.pace);
      const untried = Math.floor(UNTRIED_STRETCHES.perPassed * this.stretches);
      this.nextTried = this.stretches + Math.min(untried, UNTRIED_STRETCHES.most);
    }
    const { pace } = this;
    const key = JSON.stringify(pace);
    if (hasLines) this.uses.set(key, { pace, seconds: seconds + (this.uses.get(key)?.seconds ?? 0) });
    for (const item of held) {
      if (item.kind === 'move') item.raised = raisedFor(item.feature, pace);
      this.next(item);
    }
  }
}

const passes = ({ shown, all }: ErrorRatios): boolean => Math.max(shown, all) <= MOST_ERROR;

/** Walks from the pace before, so that the surface changes no more than it must. */
function search(scorer: PaceScorer, before: Pace): Pace {
  let pace = before.hidden ? { ...before, lead: 0 } : FIRST_PACE;
  let errors = scorer.errorsAt(pace);
  const take = (tried: Pace | undefined): boolean => {
    const triedErrors = tried && scorer.errorsAt(tried);
    if (!triedErrors || !passes(triedErrors) || triedErrors.seconds > errors.seconds) return false;
    [pace, errors] = [tried, triedErrors];
    return true;
  };
  if (passes(errors)) while (take(bolder(pace, errors)));
  else while (!passes(errors) && pace.hidden) errors = scorer.errorsAt((pace = gentler(pace, errors)));
  if (passes(errors) && errors.edge < EDGE_WITH_ROOM && pace.shown < TOP_LEVEL)
    LEADS.some((lead) => take({ ...pace, lead }));
  // Near the motors' limits, more speed can cost more in slowdowns than it saves.
  return errors.seconds < WORTH_RAISING * scorer.secondsAt(SLICED_PACE) ? pace : SLICED_PACE;
}

/** What can be seen gives way first. */
function gentler(pace: Pace, errors: ErrorRatios): Pace {
  const { shown, hidden } = pace;
  if (shown && (errors.shown > MOST_ERROR || shown === hidden)) return { ...pace, shown: shown - 1 };
  return { ...pace, shown: Math.min(shown, hidden - 1), hidden: hidden - 1 };
}

/** The hidden lines gain first, up to two levels ahead of those that can be seen, or further if those have no room. */
function bolder(pace: Pace, errors: ErrorRatios): Pace | undefined {
  const { shown, hidden } = pace;
  if (errors.all > ERROR_WITH_ROOM) return undefined;
  const canShowMore = shown < hidden && errors.shown <= ERROR_WITH_ROOM;
  if (hidden < TOP_LEVEL && !(canShowMore && hidden - shown >= 2)) return { ...pace, hidden: hidden + 1 };
  return canShowMore ? { ...pace, shown: shown + 1 } : undefined;
}
