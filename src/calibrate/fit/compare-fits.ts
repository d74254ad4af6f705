// How far two measurements of one axis differ: by a shift of the whole curve, and by what no shift explains.
import { highest } from '../../core/math/statistics.js';
import type { Mode } from '../../core/model/axis-model.js';
import { between, lastHz, modelResidual } from '../sweeps/response-points.js';
import { type Identification, fittedModes } from './identification.js';

export interface Difference {
  /** The fraction by which the later frequencies are higher. */
  shift: number;
  /** The RMS error of the earlier fit over the RMS of the later measurement, as it is and once it is shifted. */
  change: number;
  changeAfterShift: number;
}

const [MOST_SHIFT, COARSE_STEP, FINE_STEP] = [0.4, 0.02, 0.001];

export const shiftedModes = (modes: readonly Mode[], factor: number): Mode[] =>
  modes.map((mode) => ({ ...mode, frequency: mode.frequency * factor }));

/** Every peak counts, so two of similar height may swap rank without effect. */
export function compareFits(earlier: Identification, later: Identification): Difference {
  const shared = between(later.points, earlier.points[0].frequencyHz, lastHz(earlier.points));
  const points = shared.length > 1 ? shared : later.points;
  const modes = fittedModes(earlier);
  const changeAt = (logShift: number): number =>
    modelResidual(points, shiftedModes(modes, Math.exp(logShift)), earlier.hasPhase && later.hasPhase);
  const bestNear = (centre: number, reach: number, step: number): number =>
    highest(
      Array.from({ length: Math.round((2 * reach) / step) + 1 }, (_, i) => centre - reach + i * step),
      (logShift) => -changeAt(logShift),
    );
  const best = bestNear(bestNear(0, MOST_SHIFT, COARSE_STEP), COARSE_STEP, FINE_STEP);
  return { shift: Math.expm1(best), change: changeAt(0), changeAfterShift: changeAt(best) };
}
