// The one rule for whether a change is worth making, and for whether anyone could see it.
import { type EdgeErrors, SEEN_FROM } from '../core/simulate/meters.js';
import type { EdgeScore } from '../core/simulate/score.js';

/**
 * - worthwhile: clearly less edge error, and no ripple to speak of in exchange.
 * - ripples: clearly less edge error, but flat walls would ripple more.
 * - slight: too little difference to be worth any trouble.
 * - worse: today's way has less edge error.
 */
export type Verdict = 'worthwhile' | 'ripples' | 'slight' | 'worse';

/** A change must remove this share of the error, and this many µm, to be worth making. */
const [LEAST_GAIN_SHARE, LEAST_GAIN_MICRONS] = [0.25, 2];
/** A smaller loss than this share, plus this many µm, is within what sampling can tell apart. */
const [LEAST_LOSS_SHARE, LEAST_LOSS_MICRONS] = [0.03, 0.1];
/** Ripples show more than a rounded corner does, so they may grow only by this factor, or to an unseen size. */
const MOST_RIPPLE_RATIO = 1.5;

export const isWorse = (today: EdgeErrors, changed: EdgeErrors): boolean =>
  changed.edge > (1 + LEAST_LOSS_SHARE) * today.edge + LEAST_LOSS_MICRONS;

/** A gain has to hold at the worst frequencies within the profile's uncertainty. A loss counts at any. */
export function weigh(today: EdgeScore, changed: EdgeScore): Verdict {
  if (isWorse(today.nominal, changed.nominal) || isWorse(today.worst, changed.worst)) return 'worse';
  const gain = today.worst.edge - changed.worst.edge;
  if (gain < Math.max(LEAST_GAIN_SHARE * today.worst.edge, LEAST_GAIN_MICRONS)) return 'slight';
  const mostRipple = Math.max(MOST_RIPPLE_RATIO * today.worst.ripple, SEEN_FROM.ripple);
  return changed.worst.ripple > mostRipple ? 'ripples' : 'worthwhile';
}

/** --faster aims at today's worst error, and a sample of the print may put it this far over. */
const SAME_QUALITY_RATIO = 1.12;

/** For a change that spends its accuracy on time. */
export function weighFaster(today: EdgeScore, changed: EdgeScore): Verdict {
  return changed.worst.edge > SAME_QUALITY_RATIO * today.worst.edge + LEAST_LOSS_MICRONS
    ? 'worse'
    : 'worthwhile';
}
