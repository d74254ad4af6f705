// Fits modes to a sweep whose exact timing is not known, settling the timing along the way.
import { polar } from '../../core/math/complex.js';
import { fitLine } from '../../core/math/statistics.js';
import { type ScoredFit, adjustFit, bestFit, firstGuess, fitModes } from './fit-modes.js';
import { type Alignment, type Fit, type FitTarget, REFERENCE_HZ } from './mode-problem.js';
import {
  type Points,
  between,
  dividedBy,
  lastHz,
  lowBand,
  peakPoint,
  unwrappedPhases,
} from '../sweeps/response-points.js';

/** The score by which a freer explanation has to win, since a wrong drift or offset can mimic real modes. */
const DRIFT_PRICE = 1;
const OFFSET_PRICE = 0.5;
/** Phases at the top of the sweep, in radians, that are tried on either side of the apparent drift. */
const DRIFT_TRIALS = [-6, -4.5, -3, -1.5, 0, 1.5, 3, 4.5, 6];
const QUARTER_TURN = Math.PI / 2;

interface SweepFit extends Fit {
  /** The phase agrees with the sweep's known start, which also tells which way the first move went. */
  startConfirmed: boolean;
}

const withoutDrift = (points: Points, drift: number): Points =>
  dividedBy(points, (hz) => polar(1, drift * (hz / REFERENCE_HZ) ** 2));

/** Well below the first resonance there is no true phase, so what is seen there is offset and delay. */
function alignmentFor(points: Points, drift: number): Alignment {
  const topHz = Math.max(lastHz(lowBand(points)), 0.7 * peakPoint(points).frequencyHz);
  const { slope, intercept } = fitLine(unwrappedPhases(withoutDrift(between(points, 0, topHz), drift)));
  return { logGain: 0, offset: intercept, delay: slope * REFERENCE_HZ, drift };
}

/** The curvature of the whole phase, from its slope over the lower and the upper half of the band. */
function apparentDrift(points: Points): number {
  const [fromHz, toHz] = [points[0].frequencyHz, lastHz(points)];
  const middleHz = (fromHz + toHz) / 2;
  const slope = (part: Points): number => fitLine(unwrappedPhases(part)).slope;
  const change = slope(between(points, middleHz, toHz)) - slope(between(points, fromHz, middleHz));
  return (change / (toHz - fromHz)) * REFERENCE_HZ ** 2;
}

function fitWithDrift(target: FitTarget): ScoredFit {
  const { points } = target;
  const [apparent, perRadian] = [apparentDrift(points), (REFERENCE_HZ / lastHz(points)) ** 2];
  const thinned = { ...target, points: points.filter((_, i) => i % 3 === 0) };
  const starts = DRIFT_TRIALS.map((radians) =>
    adjustFit(thinned, firstGuess(target, alignmentFor(points, apparent + radians * perRadian)), 0.03),
  );
  return fitModes(target, bestFit(starts));
}

export function fitSweep(points: Points): SweepFit {
  const target = (...unknown: (keyof Alignment)[]): FitTarget => ({
    points,
    hasPhase: true,
    unknown: ['logGain', 'delay', ...unknown],
  });
  const steady = fitModes(target('offset'), firstGuess(target(), alignmentFor(points, 0)));
  const drifting = fitWithDrift(target('offset', 'drift'));
  const drifts = drifting.score + DRIFT_PRICE < steady.score;
  const free = drifts ? drifting : steady;

  // The sensor may face either way, and Klipper's wave up to version 0.12 was a quarter of a cycle ahead.
  const offset = QUARTER_TURN * Math.round(free.alignment.offset / QUARTER_TURN);
  const start = { modes: free.modes, alignment: { ...free.alignment, offset } };
  const exact = fitModes(drifts ? target('drift') : target(), start);
  const startConfirmed = exact.score < free.score + OFFSET_PRICE;
  return { ...(startConfirmed ? exact : free), startConfirmed };
}
