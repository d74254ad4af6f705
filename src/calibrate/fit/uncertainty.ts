// The fraction by which a tuned model's frequencies may be off. docs/tuning.md explains the rule.
import type { Identification } from './identification.js';

/** Four in five real printers' curves shifted by less than this within a week. */
const WEEKS_DRIFT = 0.027;
/** A judgement: magnitudes alone cannot tell a share's sign. */
const WITHOUT_PHASE = 0.08;
const MOST = 0.3;

/** For a model guessed from the input shaper, whose frequency is often not the resonance's own. */
export const ROUGH_UNCERTAINTY = 0.12;

export function uncertaintyOf({ residual, spread, hasPhase }: Identification): number {
  // The part of the measurement's power that the model misses: about 1% for a usual fit, and 13% for a poor one.
  const total = (hasPhase ? WEEKS_DRIFT : WITHOUT_PHASE) + residual ** 2 + spread;
  return Math.min(Math.round(total * 1000) / 1000, MOST);
}
