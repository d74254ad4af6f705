// The one answer to "is it worth it?", as plain data. The terminal, the page and the report only word it.
import { chooseMelt } from '../core/model/melt-choice.js';
import { hasShaper } from '../core/model/own-shaper.js';
import type { FasterTotals } from '../core/plan/faster/faster.js';
import { type EdgeErrors, SEEN_FROM } from '../core/simulate/meters.js';
import type { EdgeComparison } from '../core/simulate/predict-error.js';
import type { EdgeScore } from '../core/simulate/score.js';
import type { Profile } from '../profile/schema.js';

/** What a change does to the edge error alone. docs/reference/report.md has the rule. */
export type Grade = 'worthwhile' | 'ripples' | 'slight' | 'worse';

/** Which way of printing each kind of verdict advises. */
const CHOICES = {
  /** Clearly less error, which could be seen. */
  sharper: 'changed',
  /** Less time, for no more error. */
  sooner: 'changed',
  /** Clearly less error at no cost, but too fine to see. */
  unseen: 'either',
  /** Clearly less error, for too much time. */
  slower: 'today',
  ripples: 'today',
  slight: 'today',
  worse: 'today',
} as const;

export type Fault = keyof typeof SEEN_FROM;
export type LossCause = 'stillness' | 'pace' | 'uncertainty' | 'extruder' | 'advance' | 'motors';

/** What a real printer adds to an ideal one. The simulator has each only where the profile does. */
export type Effect = 'melt' | 'friction' | 'belt teeth';

/** A melt belongs to a filament, so a print may get none of the profile's. */
export function effectsOf(profile: Profile, hasMelt = Boolean(chooseMelt({ profile }).melt)): Effect[] {
  const { axes, belt_ripple: teeth } = profile;
  const has = {
    melt: hasMelt,
    friction: axes.x.lost_motion || axes.y.lost_motion,
    'belt teeth': teeth?.length,
  };
  return (Object.keys(has) as Effect[]).filter((effect) => has[effect]);
}

export interface Verdict {
  kind: keyof typeof CHOICES;
  choice: (typeof CHOICES)[keyof typeof CHOICES];
  grade: Grade;
  /** With the model as given: the sliced file under the printer's own shaper, and after the change. */
  before: EdgeErrors;
  after: EdgeErrors;
  /** Their edge errors at the worst within the profile's uncertainty, which is where a gain must hold. */
  worstEdge: { before: number; after: number };
  /** The print time after the change, over today's. */
  timeRatio: number;
  /** Whether the print is shorter by more than the estimate could be wrong. */
  savesTime: boolean;
  /** The faults that show today, and would show clearly less. */
  mended: Fault[];
  hasShaper: boolean;
  /** Those that were simulated. */
  effects: Effect[];
  /** For "worse": why, and the edge errors under the conditions in which the change loses. */
  loss?: { cause: LossCause; before: number; after: number; uncertainty: number };
}

export interface Change extends EdgeComparison {
  timeRatio?: number;
  /** Given for a change that spends its accuracy on time. */
  faster?: FasterTotals;
  /** Given for a print, whose filament decides it. */
  hasMelt?: boolean;
  /** The part of `timeRatio` that keeps walls off the belts' ripple. Each wall has weighed that for itself. */
  wallTimeShare?: number;
}

/** A change must remove this share of the error, and this many µm, to be worth making. */
const [LEAST_GAIN_SHARE, LEAST_GAIN_MICRONS] = [0.25, 2];
/** A smaller loss than this share, plus this many µm, is within what sampling can tell apart. */
const [LEAST_LOSS_SHARE, LEAST_LOSS_MICRONS] = [0.03, 0.1];
/** Ripples show more than a rounded corner does, so they may grow only by this factor, or to an unseen size. */
const MOST_RIPPLE_RATIO = 1.5;
/** --faster aims at today's worst error, and a sample of the print may put it this far over. */
const SAME_QUALITY_RATIO = 1.12;
/** A fault that shows must shrink to this share for the difference to show. */
const SEEN_SHARE = 2 / 3;
/** A smaller saving is within what the time estimate can tell, and no accuracy repays a larger cost. */
const [LEAST_SAVED_SHARE, MOST_TIME_RATIO] = [0.02, 1.1];
/** In µm: about what rounding the output's coordinates and cutting it into short moves adds. */
const OWN_ERROR_MICRONS = 3;

const isWorse = (today: EdgeErrors, changed: EdgeErrors): boolean =>
  changed.edge > (1 + LEAST_LOSS_SHARE) * today.edge + LEAST_LOSS_MICRONS;

/** A gain has to hold at the worst frequencies within the profile's uncertainty. A loss counts at any. */
export function weigh(today: EdgeScore, changed: EdgeScore): Grade {
  if (isWorse(today.nominal, changed.nominal) || isWorse(today.worst, changed.worst)) return 'worse';
  const gain = today.worst.edge - changed.worst.edge;
  if (gain < Math.max(LEAST_GAIN_SHARE * today.worst.edge, LEAST_GAIN_MICRONS)) return 'slight';
  const mostRipple = Math.max(MOST_RIPPLE_RATIO * today.worst.ripple, SEEN_FROM.ripple);
  return changed.worst.ripple > mostRipple ? 'ripples' : 'worthwhile';
}

function lossCause({ extruder }: Profile, { before, after, faster }: Change): LossCause {
  if (before.nominal.edge < OWN_ERROR_MICRONS) return 'stillness';
  if (faster) return 'pace';
  if (!isWorse(before.nominal, after.nominal)) return 'uncertainty';
  if (after.nominal.width <= 2 * after.nominal.offset) return 'motors';
  return extruder.pressure_advance_smooth_time === undefined ? 'advance' : 'extruder';
}

export function judge(profile: Profile, change: Change): Verdict {
  const { before, after, timeRatio = 1, faster, wallTimeShare = 0 } = change;
  const savesTime = timeRatio <= 1 - LEAST_SAVED_SHARE;
  const mended = (['peak', 'ripple'] as const).filter(
    (fault) =>
      before.nominal[fault] >= SEEN_FROM[fault] && after.nominal[fault] <= SEEN_SHARE * before.nominal[fault],
  );
  let grade = weigh(before, after);
  if (faster && after.worst.edge > SAME_QUALITY_RATIO * before.worst.edge + LEAST_LOSS_MICRONS)
    grade = 'worse';
  else if (faster && savesTime) grade = 'worthwhile';
  else if (faster && grade === 'worse') grade = 'slight';
  const gain = timeRatio - wallTimeShare > MOST_TIME_RATIO ? 'slower' : mended.length ? 'sharper' : 'unseen';
  const kind = grade !== 'worthwhile' ? grade : faster && savesTime ? 'sooner' : gain;
  const losing = isWorse(before.nominal, after.nominal) ? 'nominal' : 'worst';
  const edges = { before: before[losing].edge, after: after[losing].edge };
  return {
    kind,
    choice: CHOICES[kind],
    grade,
    before: before.nominal,
    after: after.nominal,
    worstEdge: { before: before.worst.edge, after: after.worst.edge },
    timeRatio,
    savesTime,
    mended,
    hasShaper: hasShaper(profile),
    effects: effectsOf(profile, change.hasMelt),
    loss:
      kind === 'worse'
        ? { cause: lossCause(profile, change), ...edges, uncertainty: profile.uncertainty }
        : undefined,
  };
}

/** The verdict on one processed file. */
export interface PrintVerdict extends Verdict {
  slicedSeconds: number;
  outputSeconds: number;
  faster?: FasterTotals;
}
