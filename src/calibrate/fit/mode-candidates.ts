// Suggests where one more mode would explain most of what a fit has left over.
import { complex, divide, magnitude, multiply, phase, polar } from '../../core/math/complex.js';
import { dot } from '../../core/math/numbers.js';
import { type Mode, frequencyResponse, modalModel } from '../../core/model/axis-model.js';
import {
  type Fit,
  type FitTarget,
  ModeProblem,
  alignmentAt,
  modeLimits,
  pointWeights,
} from './mode-problem.js';

const DAMPINGS = [0.02, 0.05, 0.12, 0.3];
/** Suggestions closer than this ratio in frequency would lead to the same fit. */
const DISTINCT_RATIO = 1.15;

/** Takes out of `vector` its parts along the orthonormal `basis`. */
function removeSpan(vector: Float64Array, basis: readonly Float64Array[]): Float64Array {
  for (const unit of basis) {
    const along = dot(vector, unit);
    for (let i = 0; i < vector.length; i++) vector[i] -= along * unit[i];
  }
  return vector;
}

/** Returns a function giving the change in each of the fit's errors for a new mode with a share of 1. */
function effectOfMode(
  target: FitTarget,
  fit: Fit,
  rows: number,
): (hz: number, damping: number) => Float64Array {
  const { points, hasPhase } = target;
  const model = modalModel(fit.modes);
  const factors = pointWeights(points).map((weight, p) => {
    const factor = alignmentAt(fit.alignment, points[p].frequencyHz);
    const angle = hasPhase ? phase(factor) : -phase(frequencyResponse(model, points[p].frequencyHz));
    return polar(weight * magnitude(factor), angle);
  });
  return (hz, damping) => {
    const effect = new Float64Array(rows);
    points.forEach(({ frequencyHz }, p) => {
      const r = frequencyHz / hz;
      const { re, im } = multiply(factors[p], divide(complex(r * r), complex(1 - r * r, 2 * damping * r)));
      effect[hasPhase ? 2 * p : p] = re;
      if (hasPhase) effect[2 * p + 1] = im;
    });
    return effect;
  };
}

/**
 * The best `count` additions, each judged as if the existing modes had moved to make room for it. That is
 * what lets a second mode be found under a peak that one mode already covers.
 */
export function candidateModes(target: FitTarget, fit: Fit, sharePrice: number, count: number): Mode[] {
  const problem = new ModeProblem(target, fit.alignment, sharePrice);
  const parameters = problem.pack(fit);
  const jacobian = problem.jacobian(parameters);
  const basis: Float64Array[] = [];
  for (const i of parameters.keys()) {
    const column = removeSpan(
      Float64Array.from(jacobian, (row) => row[i]),
      basis,
    );
    const size = Math.sqrt(dot(column, column));
    if (size > 1e-9) basis.push(column.map((value) => value / size));
  }
  const errors = problem.residuals(parameters);
  const effectOf = effectOfMode(target, fit, errors.length);
  const { lowestHz, highestHz, leastDamping } = modeLimits(target.points);

  const scored: { mode: Mode; gain: number }[] = [];
  for (const damping of DAMPINGS) {
    for (let frequency = lowestHz; frequency < highestHz; frequency *= 1 + Math.min(damping, 0.15)) {
      if (damping < Math.min(leastDamping(frequency), 0.3)) break;
      const effect = effectOf(frequency, damping);
      const alone = dot(effect, effect);
      const pull = -dot(removeSpan(effect, basis), errors);
      const share = pull / (dot(effect, effect) + sharePrice + 1e-4 * alone);
      if (target.hasPhase || share > 0)
        scored.push({ mode: { frequency, damping, share }, gain: pull * share });
    }
  }
  const chosen: Mode[] = [];
  for (const { mode } of scored.sort((a, b) => b.gain - a.gain)) {
    const isNew = chosen.every(
      ({ frequency }) => Math.abs(Math.log(frequency / mode.frequency)) > Math.log(DISTINCT_RATIO),
    );
    if (isNew && chosen.length < count) chosen.push(mode);
  }
  return chosen;
}
