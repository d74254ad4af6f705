// Checks of a recording's samples, before anything is measured from them.
import { sum } from '../../core/math/statistics.js';
import { CaptureError, type SensorRecording } from '../captures/capture.js';
import { sampleDurations, usualInterval } from './even-grid.js';

const MAX_RECORDING_SECONDS = 1800;
const MIN_SAMPLE_HZ = 150;
const MIN_CLIPPED_SAMPLES = 20;
/** Fewer clipped samples than this fraction only shave the tips of the highest peaks. */
const HARMLESS_CLIPPING = 1e-3;
const [NOTABLE_LOSS, FATAL_LOSS] = [0.01, 0.5];

/** A signal thins out towards its extreme, unless the sensor's range piles samples up there. */
function clippedSamples(channel: Float64Array, sign: 1 | -1): number {
  let [top, atTop, next, atNext] = [-Infinity, 0, -Infinity, 0];
  for (const sample of channel) {
    const value = sign * sample;
    if (value > top) [next, atNext, top, atTop] = [top, atTop, value, 1];
    else if (value === top) atTop++;
    else if (value > next) [next, atNext] = [value, 1];
    else if (value === next) atNext++;
  }
  return atNext && atTop >= MIN_CLIPPED_SAMPLES && atTop > 3 * atNext && atTop < channel.length / 2
    ? atTop
    : 0;
}

/** Throws if the samples cannot be used, and returns warnings about lesser faults. */
export function checkRecording({ seconds, channels }: SensorRecording): string[] {
  const length = seconds[seconds.length - 1] - seconds[0];
  if (!(length >= 1))
    throw new CaptureError(
      'holds less than a second of samples, so it is truncated or is not a sweep. Record it again.',
    );
  const sampleHz = 1 / usualInterval(seconds);
  if (sampleHz < MIN_SAMPLE_HZ) {
    throw new CaptureError(
      `has only ${sampleHz.toPrecision(3)} samples a second. Give the times in seconds, or raise the accelerometer's rate.`,
    );
  }
  if (length > MAX_RECORDING_SECONDS)
    throw new CaptureError(
      `lasts longer than the limit of ${MAX_RECORDING_SECONDS} s. Record one sweep per file.`,
    );

  const warnings: string[] = [];
  const lost = 1 - sum(sampleDurations(seconds)) / length;
  const gaps = `has gaps in ${Math.round(100 * lost)}% of its time. Check the accelerometer's wiring, or lower its rate.`;
  if (lost > FATAL_LOSS) throw new CaptureError(gaps);
  if (lost > NOTABLE_LOSS) warnings.push(gaps);

  const clipped = sum(channels.map((channel) => clippedSamples(channel, 1) + clippedSamples(channel, -1)));
  const clipping = `shows clipping: ${clipped} samples are at the end of the sensor's range. Record it again with a lower ACCEL_PER_HZ.`;
  if (clipped > HARMLESS_CLIPPING * seconds.length) throw new CaptureError(clipping);
  if (clipped) warnings.push(clipping);
  return warnings;
}
