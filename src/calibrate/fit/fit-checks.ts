// Checks of a finished fit, to one capture or to several.
import { mean } from '../../core/math/statistics.js';
import { CaptureError } from '../captures/capture.js';
import { WRONG_PART_REMEDY } from '../sweeps/response-faults.js';
import { between, gainOf, lastHz, peakPoint } from '../sweeps/response-points.js';
import type { Identification } from './identification.js';

/** Real printers leave 4 to 15%, because friction is not linear. */
export const [GOOD_RESIDUAL, POOR_RESIDUAL, USELESS_RESIDUAL] = [0.15, 0.2, 0.45];
/** In these ratios to the sweep's end, a mode has had at most one side measured. */
const [EDGE, JUST_BEYOND] = [0.93, 1.4];
/** Past its last resonance an axis's gain falls or levels out. One that rises like this has another to come. */
const [RISING_GAIN, RISING_RATIO] = [0.7, 1.3];

function edgeWarnings({ points, modes }: Identification): string[] {
  const topHz = lastHz(points);
  const gainNear = (hz: number): number => mean(between(points, 0.97 * hz, hz).map(gainOf));
  const endGain = gainNear(topHz);
  const isHigh = endGain > Math.max(1.5, 0.3 * gainOf(peakPoint(points)));
  const isRising = endGain > Math.max(RISING_GAIN, RISING_RATIO * gainNear(0.87 * topHz));
  const mode = modes.find(({ frequency }) => frequency > EDGE * topHz && frequency < JUST_BEYOND * topHz);
  if (!mode || !(isHigh || isRising)) return [];
  const place = mode.frequency > topHz ? 'just beyond' : 'at';
  return [
    `has a mode ${place} the edge of the sweep, which ends near ${topHz.toFixed(0)} Hz, so the model is a guess there. ` +
      `Record it with a FREQ_END of ${10 * Math.ceil(0.12 * mode.frequency)} or more to measure it.`,
  ];
}

/** Throws if the fit is of no use. Like the warnings, the message continues a sentence about the capture. */
export function checkFit(found: Identification): string[] {
  const { residual } = found;
  const unexplained = `the model leaves ${Math.round(100 * residual)}% of it unexplained`;
  if (!(residual < USELESS_RESIDUAL)) {
    throw new CaptureError(
      `does not look like an axis: ${unexplained}. A part may be loose, or the sensor on the wrong part. ${WRONG_PART_REMEDY}`,
    );
  }
  const poor = `fits poorly: ${unexplained}. Look for a loose belt, part or sensor.`;
  return [...(residual > POOR_RESIDUAL ? [poor] : []), ...edgeWarnings(found)];
}
