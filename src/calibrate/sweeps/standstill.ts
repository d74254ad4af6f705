// Tells a sweep that shook the carriage on the spot from one that rode on a slow motion.
// On the spot, friction holds the carriage for much of the time, so the axis seems stiffer and better damped than in a print.
import { realSpectrum } from '../../core/math/fourier.js';
import { sum } from '../../core/math/statistics.js';
import type { SensorRecording } from '../captures/capture.js';
import { GRID_HZ, onEvenGrid } from './even-grid.js';
import type { Sweep } from './klipper-sweep.js';

/** The slow motion is looked for in this band, once the sweep itself is well above it. */
const [FROM_HZ, TO_HZ, CLEAR_HZ] = [0.2, 3, 6];
/** Only every so many points of the grid are needed for that. */
const THINNING = 32;
/** In mm/s. In owners' sweeps, a sensor's drift passed for up to 6, and a true swing gave 47 or more. */
const LEAST_SWING = 10;

/** The peak speed, in mm/s, of the strongest slow motion along `direction`. */
function swingSpeed(
  { seconds, channels }: SensorRecording,
  sweep: Sweep,
  direction: readonly number[],
): number {
  const along = seconds.map((_, i) =>
    channels.reduce((total, values, c) => total + direction[c] * values[i], 0),
  );
  const indexAt = (hz: number): number =>
    Math.max(
      Math.round(GRID_HZ * (sweep.startSeconds - seconds[0] + (hz - sweep.startHz) / sweep.hzPerSecond)),
      0,
    );
  const during = onEvenGrid(seconds, [along])[0].subarray(
    indexAt(Math.max(sweep.startHz, CLEAR_HZ)),
    indexAt(sweep.endHz),
  );
  const count = Math.floor(during.length / THINNING);
  const padded = new Float64Array(2 ** Math.ceil(Math.log2(4 * Math.max(count, 1))));
  for (let k = 0; k < count; k++) {
    const hann = Math.sin((Math.PI * k) / count) ** 2;
    padded[k] = (4 * hann * sum(during.subarray(k * THINNING, (k + 1) * THINNING))) / (THINNING * count);
  }
  return realSpectrum(padded).reduce((most, { re, im }, bin) => {
    const hz = (bin * GRID_HZ) / THINNING / padded.length;
    return hz < FROM_HZ || hz > TO_HZ ? most : Math.max(most, Math.hypot(re, im) / (2 * Math.PI * hz));
  }, 0);
}

/** The shaking peaks at a quarter of accel_per_hz, in mm/s. Under a slower swing, the carriage stops in every cycle. */
export const isStandstill = (
  recording: SensorRecording,
  sweep: Sweep,
  direction: readonly number[],
  accelPerHz: number,
): boolean => swingSpeed(recording, sweep, direction) < Math.max(accelPerHz / 4, LEAST_SWING);
