// What one or more captures say about an axis.
import { magnitude } from '../../math/complex.js';
import { highest } from '../../math/statistics.js';
import { type Mode, frequencyResponse, modalModel } from '../../model/axis-model.js';
import type { Sweep } from '../measure/klipper-sweep.js';
import type { Points } from '../measure/response-points.js';

/** The motion in every direction, for finding what one axis does to the other. */
export interface SensorView {
  /** The aligned response along each of the sensor's axes. */
  channels: readonly Points[];
  /** The machine's positive direction, and the mean acceleration, in the sensor's axes. */
  forward: readonly number[];
  gravity: readonly number[];
}

export interface Identification {
  modes: readonly Mode[];
  /** The measurement, with the sensor's scale and timing taken out. */
  points: Points;
  /** Points above the sweep's end, measured from its third harmonic where that proved trustworthy. */
  harmonicPoints: Points;
  hasPhase: boolean;
  /** The RMS error of the model over the RMS of `points`. */
  residual: number;
  /** How far the main peak of any one capture was from that of them all, as a fraction. */
  spread: number;
  sweep?: Sweep;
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
