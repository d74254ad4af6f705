// Extends a fit above the end of the sweep with its third harmonic, where that can be believed.
import type { Mode } from '../../core/model/axis-model.js';
import { type Points, between, gainOf, lastHz, modelResidual } from '../sweeps/response-points.js';
import { fitModes } from './fit-modes.js';
import { ALIGNED, type Fit } from './mode-problem.js';

/** How well the harmonic must agree with the fit, first where both were measured and then beyond. */
const HARMONIC_AGREEMENT = 0.25;
/** A mode with this share distorts enough to leave a peak within this fraction of three times its frequency. */
const [DISTORTING_SHARE, ECHO_WIDTH] = [0.2, 0.08];

/**
 * The square wave's third harmonic shakes the axis up to three times as high as the sweep. Friction makes a
 * third harmonic of its own, so these points are kept only if they match the fit where the two overlap.
 */
function beyondSweep(harmonic: Points, { modes }: Fit, topHz: number): Points {
  const overlap = between(harmonic, 0.6 * topHz, topHz);
  if (overlap.length < 10) return [];
  const error = modelResidual(overlap, modes, true);
  if (!(error < HARMONIC_AGREEMENT)) return [];
  // They count for less, by as much as they were seen to disagree.
  return between(harmonic, 1.005 * topHz, Infinity).map((point) => ({
    ...point,
    noise: Math.hypot(point.noise ?? 0, 2 * error * Math.max(gainOf(point), 0.5)),
  }));
}

/** An axis distorts its motion most while the sweep passes a resonance, which mimics a mode three times as high. */
function isEcho({ frequency }: Mode, { modes }: Fit): boolean {
  return modes.some(
    (own) =>
      Math.abs(own.share) > DISTORTING_SHARE && Math.abs(frequency / (3 * own.frequency) - 1) < ECHO_WIDTH,
  );
}

/** The harmonic counts only if modes explain all of it, and none of them may be an echo of one in the sweep. */
export function widenedFit(
  points: Points,
  harmonic: Points,
  fit: Fit,
): { modes: readonly Mode[]; harmonicPoints: Points } {
  const harmonicPoints = beyondSweep(harmonic, fit, lastHz(points));
  if (harmonicPoints.length > 1) {
    const wider = { points: [...points, ...harmonicPoints], hasPhase: true, unknown: [] };
    const { modes } = fitModes(wider, { modes: fit.modes, alignment: ALIGNED });
    const hasEcho = modes.some((mode) => mode.frequency > lastHz(points) && isEcho(mode, fit));
    if (!hasEcho && modelResidual(harmonicPoints, modes, true) < HARMONIC_AGREEMENT)
      return { modes, harmonicPoints };
  }
  return { modes: fit.modes, harmonicPoints: [] };
}
