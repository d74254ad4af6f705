// Fits modes to a measured response, adding them one at a time for as long as each earns its place.
import { minimiseSquares } from '../../core/math/nonlinear-least-squares.js';
import { highest, sum } from '../../core/math/statistics.js';
import type { Mode } from '../../core/model/axis-model.js';
import { candidateModes } from './mode-candidates.js';
import {
  ALIGNED,
  type Alignment,
  type Fit,
  type FitTarget,
  ModeProblem,
  byFrequency,
  shareWeight,
} from './mode-problem.js';
import { gainOf, peakPoint } from '../sweeps/response-points.js';

/** A fit with its score, where lower is better and 0.1 is worth about a tenth of the squared error. */
export interface ScoredFit extends Fit {
  score: number;
}

const MAX_MODES = { withPhase: 8, withoutPhase: 4 };
/** What a mode must take off the score: it has to remove about a ninth of the squared error. */
const MODE_PRICE = 0.12;
/** And at least this over the number of errors, which is more than a mode can gain by fitting noise. */
const NOISE_GAIN = 25;
/** The cost of a share of 1, as a part of the squared error. Being relative, it does not bias a clean fit. */
const SHARE_PRICE = 0.1;
/** Squared error, per point, that is not worth explaining. An error of one standard deviation is 1. */
const NEGLIGIBLE_ERROR = 0.05;
/** A mode that changes the response by less than this, even at its own peak, must prove itself more. */
const FAINT_PEAK = 0.15;
/**
 * A mode moves the nozzle by share * acceleration / w², so a false one does most harm at low frequency. Cheap modes
 * there would also stand in for the sensor's scale and delay. A share of 1 at this frequency costs 1.
 */
const DEFLECTION_HZ = 30;
const TOLERANCE = 3e-3;

function squaredError(target: FitTarget, fit: Fit): number {
  const errors = new ModeProblem(target, fit.alignment, 0).misfit(fit);
  return sum(errors.map((error) => error * error)) + NEGLIGIBLE_ERROR * target.points.length;
}

function priceOf(mode: Mode, { points, hasPhase }: FitTarget): number {
  const base = Math.max(MODE_PRICE, NOISE_GAIN / (points.length * (hasPhase ? 2 : 1)));
  // Scoring a share by its square, as the adjustment does, would reward splitting a mode in two.
  const size = Math.abs(mode.share);
  const isFaint = size / (2 * mode.damping) < FAINT_PEAK;
  const deflection = hasPhase ? size * (DEFLECTION_HZ / mode.frequency) ** 2 : 0;
  return (isFaint ? 3 : 1) * base + deflection + 2 * SHARE_PRICE * size * shareWeight(mode, points);
}

/** Adjusts the modes that a fit has, without changing their number. */
export function adjustFit(
  target: FitTarget,
  start: Fit,
  tolerance = TOLERANCE,
  error = squaredError(target, start),
): ScoredFit {
  const problem = new ModeProblem(target, start.alignment, SHARE_PRICE * error);
  const fit = problem.unpack(minimiseSquares(problem, problem.pack(start), tolerance).parameters);
  const price = sum(fit.modes.map((mode) => priceOf(mode, target)));
  return { ...fit, score: Math.log(squaredError(target, fit)) + price };
}

/** Adjusts twice, because the price of a share falls with the error. */
const settle = (target: FitTarget, start: Fit, error?: number): ScoredFit =>
  adjustFit(target, adjustFit(target, start, 10 * TOLERANCE, error));

export const bestFit = (fits: readonly ScoredFit[]): ScoredFit => highest(fits, ({ score }) => -score);

function withOneMore(target: FitTarget, fit: ScoredFit): ScoredFit {
  if (fit.modes.length >= (target.hasPhase ? MAX_MODES.withPhase : MAX_MODES.withoutPhase)) return fit;
  const error = squaredError(target, fit);
  const tried = candidateModes(target, fit, SHARE_PRICE * error, 2).map((mode) =>
    adjustFit(
      target,
      { ...fit, modes: [...fit.modes, { ...mode, share: mode.share / 4 }] },
      10 * TOLERANCE,
      error,
    ),
  );
  return tried.length ? adjustFit(target, bestFit(tried)) : fit;
}

function withoutWeakest(target: FitTarget, fit: ScoredFit): ScoredFit {
  if (fit.modes.length < 2) return fit;
  const others = fit.modes.map((_, i) => ({ ...fit, modes: fit.modes.filter((_, other) => other !== i) }));
  return settle(
    target,
    highest(others, (other) => -squaredError(target, other)),
    squaredError(target, fit),
  );
}

/** One mode under the highest peak, from which a fit can start. */
export function firstGuess({ points }: FitTarget, alignment: Alignment = ALIGNED): Fit {
  const peak = peakPoint(points);
  const mode: Mode = { frequency: peak.frequencyHz, damping: 0.4 / Math.max(gainOf(peak), 2), share: 0.8 };
  return { modes: [mode], alignment };
}

/** The model is stable and has a DC gain of 1 by its form. Its modes come in order of frequency. */
export function fitModes(target: FitTarget, start: Fit = firstGuess(target)): ScoredFit {
  let fit = settle(target, start);
  for (const change of [withOneMore, withoutWeakest]) {
    for (let next = change(target, fit); next.score < fit.score; next = change(target, fit)) fit = next;
  }
  fit = adjustFit(target, fit, TOLERANCE / 10);
  return { ...fit, modes: byFrequency(fit.modes) };
}
