// Checks of a measured response, so that rubbish is named and not fitted.
import { median } from '../../core/math/statistics.js';
import { CaptureError, type ResponsePoint } from '../captures/capture.js';
import {
  type Points,
  between,
  gainOf,
  lastHz,
  lowBand,
  peakPoint,
  smoothedGains,
} from './response-points.js';

const MIN_POINTS = 12;
/** Klipper's default accel_per_hz. */
const USUAL_ACCEL_PER_HZ = 60;
const TOO_LITTLE_MOTION = 0.3;
/** A sensor on the moving part has a low-frequency gain that varies by less than this ratio. */
const FLAT_RATIO = 1.3;
/** No axis amplifies by more than this; the frame does, next to the little that it moves at low frequency. */
const MAX_PEAK_GAIN = 60;
/** A peak this close to the start, as a ratio of frequencies, leaves no level to scale the response by. */
const BOTTOM_EDGE_RATIO = 1.3;
const NEIGHBOURS = 12;

export const WRONG_PART_REMEDY =
  'Fix the sensor firmly to the part that this axis moves: the toolhead, or the bed for Y on a bed slinger.';

export function checkEnoughPoints(count: number): void {
  if (count < MIN_POINTS)
    throw new CaptureError(
      'shows motion at too few frequencies. Sweep from 5 Hz to well past the resonance.',
    );
}

/** Drops points that fell under a steady tone, such as a fan's. */
export function trustedPoints(points: Points): ResponsePoint[] {
  const noises = points.map(({ noise = 0 }) => noise);
  const kept = points.filter((point, p) => {
    const usual = median(noises.slice(Math.max(p - NEIGHBOURS, 0), p + NEIGHBOURS + 1));
    return (
      gainOf(point) > 0 &&
      Number.isFinite(gainOf(point) ** 2 + noises[p]) &&
      noises[p] <= Math.max(4 * usual, 0.02 * gainOf(point))
    );
  });
  checkEnoughPoints(kept.length);
  return kept;
}

export const lowFrequencyLevel = (points: Points): number => median(lowBand(points).map(gainOf));

/** `points` are in mm/s² per Hz. At low frequency the moving part must show the test's own accel_per_hz. */
export function checkSensorMoved(points: Points, accelPerHz = USUAL_ACCEL_PER_HZ): void {
  const gains = lowBand(points)
    .map(gainOf)
    .sort((a, b) => a - b);
  const at = (fraction: number): number => gains[Math.floor(fraction * gains.length)];
  const part = at(0.5) / accelPerHz;
  if (part > TOO_LITTLE_MOTION || at(0.85) < FLAT_RATIO * at(0.15)) return;
  throw new CaptureError(
    `moved only ${(100 * part).toFixed(0)}% as much as the command at low frequency, so the sensor was on the wrong part. ${WRONG_PART_REMEDY}`,
  );
}

/** `points` have a gain of about 1 at low frequency. Throws unless the main peak was measured on both sides. */
export function checkPeak(points: Points): void {
  const peak = peakPoint(points);
  const [fromHz, toHz] = [points[0].frequencyHz, lastHz(points)];
  if (gainOf(peak) > MAX_PEAK_GAIN) {
    throw new CaptureError(
      `shows almost no motion at low frequency, so the sensor was on the wrong part. ${WRONG_PART_REMEDY}`,
    );
  }
  const gains = smoothedGains(points);
  const hasWholePeak = gains.some((gain, p) => gain > 1.4 && Math.min(...gains.slice(p)) < 0.6 * gain);
  if (!hasWholePeak && gains[gains.length - 1] > 0.75 * gainOf(peak)) {
    throw new CaptureError(
      `has its main mode at or beyond the edge of the sweep, which ends near ${toHz.toFixed(0)} Hz. ` +
        'If the file is truncated, copy it again; otherwise record it with a higher FREQ_END.',
    );
  }
  const fallsAway = between(points, peak.frequencyHz, 1.6 * peak.frequencyHz).some(
    (point) => gainOf(point) < 0.5 * gainOf(peak),
  );
  if (peak.frequencyHz < BOTTOM_EDGE_RATIO * fromHz && fallsAway) {
    throw new CaptureError(
      `has its main mode at the edge of the sweep, which starts near ${fromHz.toFixed(0)} Hz. Record it with a lower FREQ_START.`,
    );
  }
}
