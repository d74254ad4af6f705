// From accelerometer samples of Klipper's resonance test to modes.
import { type Complex, complex, magnitude, multiply, subtract } from '../../math/complex.js';
import { mean } from '../../math/statistics.js';
import { type Mode, frequencyResponse, modalModel } from '../../model/axis-model.js';
import { CaptureError, type SensorRecording } from '../captures/capture.js';
import { type SweepKnowledge, findSweep } from '../measure/find-sweep.js';
import { fitModes } from './fit-modes.js';
import { fitSweep } from './fit-sweep.js';
import { type Identification, withFittedModes } from './identification.js';
import type { Sweep } from '../measure/klipper-sweep.js';
import { measureSweep } from '../measure/measure-sweep.js';
import { ALIGNED, type Alignment, type Fit, alignmentAt } from './mode-problem.js';
import { checkRecording } from '../measure/recording-faults.js';
import { checkPeak, checkSensorMoved, lowFrequencyLevel, trustedPoints } from '../measure/response-faults.js';
import {
  type Points,
  between,
  dividedBy,
  gainOf,
  lastHz,
  modelResidual,
  relativeError,
} from '../measure/response-points.js';

/** A file that was cut short is still of use if its sweep got this far. */
const ENOUGH_SWEEP_HZ = 100;
/** How well the harmonic must agree with the fit, where both were measured, to be believed beyond it. */
const HARMONIC_AGREEMENT = 0.25;

function checkWhole({ seconds, cutShort }: SensorRecording, sweep: Sweep, expectedEndHz = 0): string[] {
  const reachedHz = sweep.startHz + (seconds[seconds.length - 1] - sweep.startSeconds) * sweep.hzPerSecond;
  const stillSweeping = reachedHz < sweep.endHz + 0.5 * sweep.hzPerSecond;
  if (!stillSweeping) return [];
  const where = `it stops in mid-sweep at ${reachedHz.toFixed(0)} Hz. Copy it again once the printer has finished writing it.`;
  if (cutShort && reachedHz < ENOUGH_SWEEP_HZ) throw new CaptureError(`is truncated: ${where}`);
  // People end a sweep at a round frequency.
  const endsOddly = Math.abs(reachedHz - 5 * Math.round(reachedHz / 5)) > 1;
  const isEarly = reachedHz < (expectedEndHz || ENOUGH_SWEEP_HZ) - 3;
  return cutShort || (isEarly && endsOddly) ? [`seems truncated: ${where}`] : [];
}

/**
 * The square wave's third harmonic shakes the axis up to three times as high as the sweep. Friction makes a
 * third harmonic of its own, so these points are kept only if they match the fit where the two overlap.
 */
function beyondSweep(harmonic: Points, { modes }: Fit, topHz: number): Points {
  const overlap = between(harmonic, 0.6 * topHz, topHz);
  if (overlap.length < 10) return [];
  const model = modalModel(modes);
  const error = relativeError(overlap, ({ frequencyHz, response }) =>
    magnitude(subtract(response, frequencyResponse(model, frequencyHz))),
  );
  if (!(error < HARMONIC_AGREEMENT)) return [];
  // They count for less, by as much as they were seen to disagree.
  return between(harmonic, 1.005 * topHz, Infinity).map((point) => ({
    ...point,
    noise: Math.hypot(point.noise ?? 0, 2 * error * Math.max(gainOf(point), 0.5)),
  }));
}

/**
 * When the sweep passes a resonance, the axis distorts its motion most, and that too shows at three times the
 * frequency. No mode behaves as such a peak does, so the harmonic counts only if modes can explain all of it.
 */
function widenedFit(
  points: Points,
  harmonic: Points,
  fit: Fit,
): { modes: readonly Mode[]; harmonicPoints: Points } {
  const harmonicPoints = beyondSweep(harmonic, fit, lastHz(points));
  if (harmonicPoints.length > 1) {
    const wider = { points: [...points, ...harmonicPoints], hasPhase: true, unknown: [] };
    const { modes } = fitModes(wider, { modes: fit.modes, alignment: ALIGNED });
    if (modelResidual(harmonicPoints, modes, true) < HARMONIC_AGREEMENT) return { modes, harmonicPoints };
  }
  return { modes: fit.modes, harmonicPoints: [] };
}

/** At a given frequency the harmonic has three times the phase error that the sweep had at a third of it. */
const ofHarmonic = (alignment: Alignment): Alignment => ({
  ...alignment,
  offset: 3 * alignment.offset,
  drift: alignment.drift / 3,
});

export function identifyRecording(
  recording: SensorRecording,
  knowledge: SweepKnowledge = {},
): Identification {
  const settings = { ...knowledge.hints, ...knowledge.overrides };
  const warnings = checkRecording(recording);
  const sweep = findSweep(recording, knowledge);
  warnings.push(...checkWhole(recording, sweep, settings.endHz));

  const { bySensorAxis, direction, along, harmonic } = measureSweep(recording, sweep);
  const measured = trustedPoints(along);
  checkSensorMoved(measured, settings.accelPerHz);
  const level = complex(lowFrequencyLevel(measured));
  const scaled = dividedBy(measured, () => level);
  checkPeak(scaled);

  const fit = fitSweep(scaled);
  const aligned = (points: Points, alignment: Alignment): Points =>
    dividedBy(points, (hz): Complex => multiply(level, alignmentAt(alignment, hz)));
  const points = aligned(measured, fit.alignment);
  const { modes, harmonicPoints } = widenedFit(points, aligned(harmonic, ofHarmonic(fit.alignment)), fit);

  // An offset of none or a quarter turn means that the first move was along `direction`, not against it.
  const sign = Math.cos(fit.alignment.offset - Math.PI / 4) > 0 ? 1 : -1;
  const sensor = {
    channels: bySensorAxis.map((axis) => dividedBy(aligned(axis, fit.alignment), () => complex(sign))),
    forward: direction.map((part) => sign * part),
    gravity: recording.channels.map(mean),
  };
  const found = {
    points,
    harmonicPoints,
    hasPhase: true,
    residual: modelResidual(points, modes, true),
    spread: 0,
    sweep,
    alignment: { ...fit.alignment, logGain: fit.alignment.logGain + Math.log(level.re) },
    sensor: fit.startConfirmed ? sensor : undefined,
    warnings,
  };
  return withFittedModes(found, modes);
}
