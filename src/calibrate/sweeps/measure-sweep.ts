// The response of each of a sensor's axes to Klipper's sweep, and to the sweep's third harmonic.
import { divide, phase, subtract } from '../../core/math/complex.js';
import { mean } from '../../core/math/statistics.js';
import type { SensorRecording } from '../captures/capture.js';
import { analysisFrequencies, responseEstimator } from './estimate-response.js';
import { usualInterval } from './even-grid.js';
import { SWEEPING_SECONDS, type Sweep, sweepHarmonic } from './klipper-sweep.js';
import { checkEnoughPoints } from './response-faults.js';
import { type Points, lastHz } from './response-points.js';
import { alongDirection, motionDirection } from './sensor-direction.js';

/** The command fades in and out over about this much of the band at 1 Hz/s, so it is left out. */
const EDGE_HZ = 0.7;
const LOWEST_HZ = 4;
/** A shorter gap affects command and response alike, and cancels. */
const LONG_GAP_SECONDS = 0.25;
/** A little above the highest frequency that is compensated. */
const HARMONIC_TOP_HZ = 180;

/** Responses are in mm/s² per Hz, and their phase still holds the error in the sweep's timing. */
interface SweepMeasurement {
  bySensorAxis: readonly Points[];
  /** The line along which the sensor moved, in its own axes. */
  direction: readonly number[];
  along: Points;
  harmonic: Points;
}

/** Whether `fine` swings about `smooth` in a steady rhythm, once in `periodHz` or up to 3 times as often. */
function ripples(fine: Points, smooth: Points, periodHz: number): boolean {
  const swings = fine.map(({ response }, p) =>
    phase(divide(subtract(response, smooth[p].response), smooth[p].response)),
  );
  const steadiness = (turnsPerHz: number): number => {
    const angles = swings.map((swing, p) => swing - 2 * Math.PI * turnsPerHz * fine[p].frequencyHz);
    return Math.hypot(mean(angles.map(Math.cos)), mean(angles.map(Math.sin)));
  };
  // Noise reaches about 2.5 / sqrt(count) at one rhythm or another.
  const threshold = Math.max(0.3, 4 / Math.sqrt(fine.length));
  const step = 0.25 / (lastHz(fine) - fine[0].frequencyHz);

  for (let turnsPerHz = 0.9 / periodHz; turnsPerHz < 3 / periodHz; turnsPerHz += step)
    if (Math.max(steadiness(turnsPerHz), steadiness(-turnsPerHz)) > threshold) return true;
  return false;
}

/** Returns whether the sweep passed a frequency well away from any long gap in the samples. */
function clearOfGaps(seconds: Float64Array, sweep: Sweep, marginHz: number): (hz: number) => boolean {
  const hzAt = (time: number): number => sweep.startHz + (time - sweep.startSeconds) * sweep.hzPerSecond;
  const gaps: [number, number][] = [];
  for (let i = 1; i < seconds.length; i++)
    if (seconds[i] - seconds[i - 1] > LONG_GAP_SECONDS) gaps.push([hzAt(seconds[i - 1]), hzAt(seconds[i])]);
  return (hz) => gaps.every(([from, to]) => hz < from - marginHz || hz > to + marginHz);
}

export function measureSweep({ seconds, channels }: SensorRecording, sweep: Sweep): SweepMeasurement {
  const estimate = responseEstimator(seconds, channels);
  const edgeHz = EDGE_HZ * Math.sqrt(sweep.hzPerSecond);
  const fromHz = Math.max(sweep.startHz + edgeHz, LOWEST_HZ);
  const toHz = 0.995 * sweep.endHz - edgeHz;
  const isClear = clearOfGaps(seconds, sweep, edgeHz);
  const frequenciesHz = analysisFrequencies(fromHz, toHz).filter(isClear);
  checkEnoughPoints(frequenciesHz.length);
  const command = sweepHarmonic(sweep, seconds, 1);

  // Where the response depends on position, as on a delta, the slow sweeping motion makes it ripple.
  const periodHz = SWEEPING_SECONDS * sweep.hzPerSecond;
  const [fine, smooth] = [0, periodHz].map((reachHz) => estimate(command, frequenciesHz, reachHz));
  const direction = motionDirection(fine);
  const isRippled = ripples(alongDirection(fine, direction), alongDirection(smooth, direction), periodHz);
  const bySensorAxis = isRippled ? smooth : fine;

  const sampleHz = 1 / usualInterval(seconds);
  const harmonicHz = analysisFrequencies(
    3 * fromHz,
    Math.min(HARMONIC_TOP_HZ, 3 * toHz, sampleHz / 4),
  ).filter((hz) => isClear(hz / 3));
  // Past half the sample rate the harmonic would fold back onto the sweep, and take its response for its own.
  const unfolded = { ...sweep, endHz: Math.min(sweep.endHz, sampleHz / 2 / 3) };
  const harmonic = estimate(sweepHarmonic(unfolded, seconds, 3), harmonicHz, isRippled ? 3 * periodHz : 0);
  return {
    bySensorAxis,
    direction,
    along: alongDirection(bySensorAxis, direction),
    harmonic: alongDirection(harmonic, direction),
  };
}
