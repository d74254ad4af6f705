// Puts the outcome of a check into words for the printer's owner.
import type { CheckVerdict, Vibration } from '../../../calibrate/checks/cross-vibration.js';
import type { Correction } from '../../../calibrate/checks/update-axes.js';
import { microns, percent, signedPercent } from '../../../advice/report/wording.js';
import type { AxisName } from '../../../calibrate/captures/capture.js';
import type { Route } from './run-laps.js';

export interface AxisFinding {
  axis: AxisName;
  /** Of all its frequencies, from the profile's. */
  driftPercent: number;
  /** The RMS part of the response that the drift does not explain. */
  residual: number;
  correction: Correction;
}

export interface CheckFindings {
  verdict: CheckVerdict;
  vibration: Record<Route, Vibration>;
  /** A compensated lap's time over a sliced one's. */
  timeRatio: number;
  /** Only the axes that the sensor could feel. */
  axes: AxisFinding[];
  /** Whether an axis is far enough from the profile for an update to matter. */
  needsUpdate: boolean;
}

function describeAxis({ axis, driftPercent, residual, correction }: AxisFinding): string {
  const name = axis.toUpperCase();
  if (correction === 'none')
    return `${name} no longer resembles its model (${percent(residual)} unexplained). Look for a loose part, and run "unring tune".`;
  const shape = correction === 'refit' ? `, and its response has changed shape by ${percent(residual)}` : '';
  return `${name} has drifted ${signedPercent(driftPercent)} in frequency${shape}.`;
}

/** `baseline` names what the sliced laps ran with. */
export function describeCheck(
  findings: CheckFindings,
  baseline: string,
  { speed, accel }: { speed: number; accel: number },
): string {
  const { verdict, vibration, timeRatio, axes } = findings;
  const { shaper, unring } = vibration;
  const rival = baseline.toLowerCase();
  const headlines: Record<CheckVerdict, string> = {
    better: `Better: Unring leaves ${Math.round((100 * unring.measured) / shaper.measured)}% of the vibration that ${rival} does.`,
    'no measurable gain': `No measurable gain: Unring and ${rival} differ by too little to tell them apart.`,
    worse: `Worse: Unring vibrates more than ${rival}${unring.measured < shaper.measured ? ' away from corners' : ''}. Do not print with this profile until a check is better.`,
  };
  const row = (name: string, { measured, onFlats, noise, predicted }: Vibration): string =>
    `  ${name}: ${microns(measured)} µm measured (${microns(onFlats)} away from corners), ${microns(predicted)} predicted, noise floor ${microns(noise)}`;
  return [
    headlines[verdict],
    `Vibration across the path${axes.length < 2 ? ` in ${axes[0].axis.toUpperCase()} alone` : ''}, at up to ${speed} mm/s and ${accel} mm/s²:`,
    row(baseline, shaper),
    row('Unring', unring),
    `The path's time changed by ${signedPercent(100 * (timeRatio - 1))}.`,
    ...axes.map(describeAxis),
  ].join('\n');
}
