// What one or more captures say about an axis.
import { magnitude } from '../../core/math/complex.js';
import { highest } from '../../core/math/statistics.js';
import { type Mode, frequencyResponse, modalModel } from '../../core/model/axis-model.js';
import type { Sweep } from '../sweeps/klipper-sweep.js';
import type { Points } from '../sweeps/response-points.js';
import { type Alignment, byFrequency } from './mode-problem.js';
import { separateRocking } from './rocking.js';

/** The motion in every direction, for finding what one axis does to the other. */
export interface SensorView {
  /** The aligned response along each of the sensor's axes. */
  channels: readonly Points[];
  /** The machine's positive direction, and the mean acceleration, in the sensor's axes. */
  forward: readonly number[];
  gravity: readonly number[];
}

export interface Identification {
  /** What is to be compensated. */
  modes: readonly Mode[];
  /** Fitted along with them, but taken to be the whole printer rocking. */
  rocking: readonly Mode[];
  /** The measurement, with the sensor's scale and timing taken out. */
  points: Points;
  /** Points above the sweep's end, measured from its third harmonic where that proved trustworthy. */
  harmonicPoints: Points;
  hasPhase: boolean;
  /** The RMS error of the model over the RMS of `points`. */
  residual: number;
  /** The furthest that one capture's whole curve was shifted from the middle of them all, as a fraction. */
  spread: number;
  sweep?: Sweep;
  /** Whether a sweep shook the carriage on the spot. Only raw data shows that. */
  isStandstill?: boolean;
  /** What a recording's sensor and sweep added to the response, with the gain in mm/s² per Hz. */
  alignment?: Alignment;
  sensor?: SensorView;
  /** Each continues a sentence that starts with the capture's name. */
  warnings: string[];
}

/** Where the model's gain is highest within the measured band. */
export function mainPeak({ modes, points }: Pick<Identification, 'modes' | 'points'>): {
  frequencyHz: number;
  gain: number;
} {
  const model = modalModel(modes);
  const peaks = [];
  for (let hz = points[0].frequencyHz; hz <= points[points.length - 1].frequencyHz; hz *= 1.0005)
    peaks.push({ frequencyHz: hz, gain: magnitude(frequencyResponse(model, hz)) });
  return highest(peaks, ({ gain }) => gain);
}

/** All that the sensor felt, in order of frequency. */
export const fittedModes = ({ modes, rocking }: Identification): Mode[] =>
  byFrequency([...rocking, ...modes]);

/** Puts each of a fit's modes under `modes` or `rocking`. */
export function withFittedModes<Measured extends { points: Points }>(
  measured: Measured,
  fitted: readonly Mode[],
): Measured & { modes: Mode[]; rocking: Mode[] } {
  const peakHz = mainPeak({ modes: fitted, points: measured.points }).frequencyHz;
  return { ...measured, ...separateRocking(byFrequency(fitted), peakHz) };
}
