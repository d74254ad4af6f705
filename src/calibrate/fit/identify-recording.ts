// From accelerometer samples of Klipper's resonance test to modes.
import { type Complex, complex, multiply } from '../../core/math/complex.js';
import { mean } from '../../core/math/statistics.js';
import { CaptureError, type SensorRecording } from '../captures/capture.js';
import { type SweepKnowledge, findSweep } from '../sweeps/find-sweep.js';
import { widenedFit } from './fit-harmonic.js';
import { fitSweep } from './fit-sweep.js';
import { type Identification, withFittedModes } from './identification.js';
import type { Sweep } from '../sweeps/klipper-sweep.js';
import { measureSweep } from '../sweeps/measure-sweep.js';
import { type Alignment, alignmentAt } from './mode-problem.js';
import { checkRecording } from '../sweeps/recording-faults.js';
import { checkPeak, checkSensorMoved, lowFrequencyLevel, trustedPoints } from '../sweeps/response-faults.js';
import { type Points, dividedBy, modelResidual } from '../sweeps/response-points.js';
import { isStandstill } from '../sweeps/standstill.js';

/** A file that was cut short is still of use if its sweep got this far. */
const ENOUGH_SWEEP_HZ = 100;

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
    isStandstill: isStandstill(recording, sweep, direction, level.re),
    alignment: { ...fit.alignment, logGain: fit.alignment.logGain + Math.log(level.re) },
    sensor: fit.startConfirmed ? sensor : undefined,
    warnings,
  };
  return withFittedModes(found, modes);
}
