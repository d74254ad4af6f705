// From a quick sweep of one axis: how the sensor sees it, and how far it has moved from its model.
import { type Complex, complex, multiply, subtract } from '../../core/math/complex.js';
import { highest, mean, sum } from '../../core/math/statistics.js';
import {
  type AxisModel,
  type Mode,
  frequencyResponse,
  modalModel,
  scaleFrequencies,
} from '../../core/model/axis-model.js';
import { type AxisName, CaptureError } from '../captures/capture.js';
import { shiftedModes } from '../fit/compare-fits.js';
import { bestFit, firstGuess, fitModes } from '../fit/fit-modes.js';
import { ALIGNED, type Alignment, REFERENCE_HZ, alignmentAt } from '../fit/mode-problem.js';
import { separateRocking } from '../fit/rocking.js';
import type { Measurement, SweepPlan } from '../live/test-motion.js';
import { analysisFrequencies, responseEstimator } from '../sweeps/estimate-response.js';
import { usualInterval } from '../sweeps/even-grid.js';
import { WRONG_PART_REMEDY, trustedPoints } from '../sweeps/response-faults.js';
import { type Points, dividedBy, lowBand, modelResidual, peakPoint } from '../sweeps/response-points.js';
import { alongDirection, motionDirection } from '../sweeps/sensor-direction.js';
import { commandedAccel } from './commanded-motion.js';

export interface SensorView {
  /** What each of the sensor's channels counts for in the axis's acceleration. */
  weights: number[];
  delaySeconds: number;
}

export interface AxisDrift {
  sensor: SensorView;
  /** The measured response, without the sensor's scale and delay. */
  points: Points;
  /** The factor on the model's frequencies that suits the measurement best. */
  shift: number;
  /** The RMS part of the response that the shifted model leaves unexplained. */
  residual: number;
  /** A new fit, and the same figure for it. */
  fresh: { modes: readonly Mode[]; residual: number };
}

const [LEAST_SENSOR_SCALE, MOST_SENSOR_SCALE] = [0.5, 2];
/** A quick sweep has too few independent points to be read any finer. */
const LEAST_REACH_HZ = 0.6;
const around = (count: number): number[] => Array.from({ length: 2 * count + 1 }, (_, i) => i - count);
const DELAYS_SECONDS = around(30).map((i) => i * 1e-4);

interface Match {
  shift: number;
  alignment: Alignment;
  residual: number;
}

/** The sensor's scale and delay are free, so that they cannot pass for drift. */
function matchAt(points: Points, model: AxisModel, shift: number): Match {
  const shifted = scaleFrequencies(model, shift);
  const expected = points.map(({ frequencyHz }) => frequencyResponse(shifted, frequencyHz));
  const shared = points.map(({ response }, p) =>
    multiply(response, complex(expected[p].re, -expected[p].im)),
  );
  const agreement = (seconds: number): number =>
    shared.reduce((total, { re, im }, p) => {
      const angle = 2 * Math.PI * points[p].frequencyHz * seconds;
      return total + re * Math.cos(angle) - im * Math.sin(angle);
    }, 0);
  const power = (values: readonly Complex[]): number => sum(values.map(({ re, im }) => re * re + im * im));
  const seconds = highest(DELAYS_SECONDS, agreement);
  const gain = Math.max(agreement(seconds) / power(expected), 1e-3);
  const explained = (gain * agreement(seconds)) / power(points.map(({ response }) => response));
  return {
    shift,
    alignment: { ...ALIGNED, logGain: Math.log(gain), delay: -2 * Math.PI * REFERENCE_HZ * seconds },
    residual: Math.sqrt(Math.max(1 - explained, 0)),
  };
}

function bestMatch(points: Points, model: AxisModel): Match {
  const among = (shifts: number[]): Match =>
    highest(
      shifts.map((shift) => matchAt(points, model, shift)),
      // A rigid model suits every shift alike, and gets none.
      ({ residual, shift }) => -residual - 1e-6 * Math.abs(shift - 1),
    );
  const { shift } = among(around(20).map((i) => 1.02 ** i));
  return among(around(20).map((i) => shift * 1.001 ** i));
}

/** `modes` are the model's, if it is written that way. Throws a CaptureError if the sensor did not follow. */
export function measureDrift(
  { recording, phases }: Measurement,
  {
    axis,
    plan,
    model,
    modes = [],
  }: { axis: AxisName; plan: SweepPlan; model: AxisModel; modes?: readonly Mode[] },
): AxisDrift {
  const { seconds, channels } = recording;
  const command = commandedAccel(phases, seconds, axis, usualInterval(seconds));
  const frequencies = analysisFrequencies(plan.startHz + 2, 0.97 * plan.endHz);
  const responses = responseEstimator(seconds, channels)(command, frequencies, LEAST_REACH_HZ);
  const direction = motionDirection(responses);
  const along = alongDirection(responses, direction);
  const level = mean(lowBand(along).map(({ response }) => response.re));
  if (!(Math.abs(level) > LEAST_SENSOR_SCALE && Math.abs(level) < MOST_SENSOR_SCALE))
    throw new CaptureError(`did not follow the motion. ${WRONG_PART_REMEDY}`);

  const measured = trustedPoints(dividedBy(along, () => complex(level)));
  const { shift: roughShift, alignment } = bestMatch(measured, model);
  const target = { points: measured, hasPhase: true, unknown: ['logGain', 'delay'] } as const;
  const known = shiftedModes(modes, roughShift);
  const fit = bestFit(
    [firstGuess(target), ...(known.length ? [{ modes: known, alignment }] : [])].map((start) =>
      fitModes(target, start),
    ),
  );
  const points = dividedBy(measured, (hz) => alignmentAt(fit.alignment, hz));
  // The printer's rocking is left out of a profile, so it is no drift.
  const { modes: fresh, rocking } = separateRocking(fit.modes, peakPoint(points).frequencyHz, known);
  const rocked = modalModel(rocking, 0);
  const ofAxis = points.map((point) => ({
    ...point,
    response: subtract(point.response, frequencyResponse(rocked, point.frequencyHz)),
  }));
  const { shift, residual } = bestMatch(ofAxis, model);
  const scale = level * Math.exp(fit.alignment.logGain);
  return {
    sensor: {
      weights: direction.map((part) => part / scale),
      delaySeconds: -fit.alignment.delay / (2 * Math.PI * REFERENCE_HZ),
    },
    points,
    shift,
    residual,
    fresh: { modes: fresh, residual: modelResidual(ofAxis, fresh, true) },
  };
}
