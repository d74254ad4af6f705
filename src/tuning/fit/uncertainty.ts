// The fraction by which a tuned model's frequencies may be off. docs/tuning.md explains the rule.
import { highest } from '../../math/statistics.js';
import type { Identification } from './identification.js';

/** One sweep shows one temperature, one place on the bed and one size of motion. */
const FLOOR = { withPhase: 0.03, withoutPhase: 0.08 };
const MOST = 0.3;

/** For a model guessed from the input shaper, whose frequency is often not the resonance's own. */
export const ROUGH_UNCERTAINTY = 0.12;

export function uncertaintyOf({ modes, residual, spread, hasPhase }: Identification): number {
  // Shifting a mode by a small fraction e changes its response by e / (sqrt(2) * damping), in RMS.
  const { damping } = highest(modes, (mode) => mode.share ** 2 / mode.damping);
  const total = (hasPhase ? FLOOR.withPhase : FLOOR.withoutPhase) + Math.SQRT2 * damping * residual + spread;
  return Math.min(Math.round(total * 1000) / 1000, MOST);
}
