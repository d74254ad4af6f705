// Fits modes to the bed's own motion during a sweep, settling the timing and the sign that its capture lacks.
import { phase } from '../../core/math/complex.js';
import { highest, median, sum } from '../../core/math/statistics.js';
import type { Mode } from '../../core/model/axis-model.js';
import { CaptureError, type SensorRecording } from '../captures/capture.js';
import { measureBed } from '../sweeps/measure-bed.js';
import { checkRecording } from '../sweeps/recording-faults.js';
import {
  type Points,
  dividedBy,
  gainOf,
  lowBand,
  modelResidual,
  peakPoint,
} from '../sweeps/response-points.js';
import { bestFit, fitModes } from './fit-modes.js';
import type { Identification } from './identification.js';
import { type Alignment, type FitTarget, REFERENCE_HZ, alignmentAt } from './mode-problem.js';
import { isSameResonance } from './rocking.js';

export interface BedMotion {
  /** The bed's motion over the command is the sum of share * (G - 1). None if it stood still. */
  modes: readonly Mode[];
  /** The part of the bed's motion that the modes leave unexplained. */
  residual: number;
  warnings: string[];
}

/** At low frequency the moving part has a gain of 1, and the part that stands still next to none. */
const MOST_STILL_GAIN = 0.5;
/** The sweep's start is found to well within this, in seconds. */
const [MOST_DELAY, DELAY_STEP] = [0.15, 0.0002];
/** Delays, in radians at REFERENCE_HZ, that are tried on either side of the likeliest. */
const DELAY_TRIALS = [0, -1.5, 1.5];

/** Between resonances the bed moves with the command or against it, so twice its true phase is a whole turn. */
function likeliestDelay(points: Points): number {
  const delays = Array.from(
    { length: (2 * MOST_DELAY) / DELAY_STEP },
    (_, i) => 2 * Math.PI * REFERENCE_HZ * (i * DELAY_STEP - MOST_DELAY),
  );
  const clear = points.map((point) => ({
    x: point.frequencyHz / REFERENCE_HZ,
    angle: phase(point.response),
    weight: 1 / (1 + ((3 * (point.noise ?? 0)) / gainOf(point)) ** 2),
  }));
  return highest(delays, (delay) =>
    sum(clear.map(({ x, angle, weight }) => weight * Math.cos(2 * (angle - delay * x)))),
  );
}

/** The sensor may face either way. A frame gives way to the motors' push, so the bed's lag is not a lead. */
function withTrueSign(modes: readonly Mode[], { rocking }: Identification): Mode[] {
  // Where the moving part felt the same rocking, the two went the same way.
  const wanted = (mode: Mode): number =>
    Math.sign(rocking.find((own) => isSameResonance(own, mode))?.share ?? 1);
  const lag = sum(modes.map((mode) => (wanted(mode) * mode.share) / mode.frequency ** 2));
  return modes.map((mode) => ({ ...mode, share: lag < 0 ? -mode.share : mode.share }));
}

/** `axis` is the moving part's own measurement, whose sweep, sensor and scale are taken to be the same. */
export function fitBed(recording: SensorRecording, axis: Identification): BedMotion {
  const { sweep, alignment } = axis;
  if (!sweep || !alignment)
    throw new CaptureError("needs raw data of the axis's moving part beside it, not a spectrum or a table.");
  const warnings = checkRecording(recording);
  const measured = measureBed(recording, sweep);
  if (!measured) return { modes: [], residual: 0, warnings };
  const points = dividedBy(measured, (hz) => alignmentAt({ ...alignment, delay: 0 }, hz));
  if (median(lowBand(points).map(gainOf)) > MOST_STILL_GAIN)
    throw new CaptureError(
      'follows the command, so the sensor was on the moving part. For --bed, fix it to the part that should stand still: the bed, or the toolhead for Y on a bed slinger.',
    );

  const target: FitTarget = { points, hasPhase: true, unknown: ['delay'], dcGain: 0 };
  const [peak, delay] = [peakPoint(points), likeliestDelay(points)];
  const fit = bestFit(
    DELAY_TRIALS.map((more) => {
      const start: Alignment = { logGain: 0, offset: 0, drift: 0, delay: delay + more };
      // At its own frequency a mode gives share / (2j * damping).
      const [{ response }] = dividedBy([peak], (hz) => alignmentAt(start, hz));
      const mode = { frequency: peak.frequencyHz, damping: 0.05, share: -0.1 * response.im };
      return fitModes(target, { modes: [mode], alignment: start });
    }),
  );
  const aligned = dividedBy(points, (hz) => alignmentAt(fit.alignment, hz));
  return {
    modes: withTrueSign(fit.modes, axis),
    residual: modelResidual(aligned, fit.modes, true, 0),
    warnings,
  };
}
