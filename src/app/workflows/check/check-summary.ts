// Puts the outcome of a check into words for the printer's owner.
import type { CheckVerdict, Vibration } from '../../../calibrate/checks/cross-vibration.js';
import type { Correction } from '../../../calibrate/checks/update-axes.js';
import { microns, percent, signedPercent } from '../../../advice/report/wording.js';
import type { AxisName } from '../../../calibrate/captures/capture.js';
import type { FrictionDecision, FrictionFinding, FrictionFindings, FrictionSeat } from './check-friction.js';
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
  friction: FrictionFindings;
  /** Whether an axis is far enough from the profile for an update to matter, or its lost motion shows no gain. */
  needsUpdate: boolean;
}

function describeAxis({ axis, driftPercent, residual, correction }: AxisFinding): string {
  const name = axis.toUpperCase();
  if (correction === 'none')
    return `${name} no longer resembles its model (${percent(residual)} unexplained). Look for a loose part, and run "unring tune".`;
  const shape = correction === 'refit' ? `, and its response has changed shape by ${percent(residual)}` : '';
  return `${name} has drifted ${signedPercent(driftPercent)} in frequency${shape}.`;
}

const SEATS: Record<FrictionSeat, string> = {
  rails: 'Reversals along a diagonal show that the friction acts along the rails, as Unring assumes.',
  belts:
    "Reversals along a diagonal show that the friction acts mostly along the belts. Unring can compensate only the rails' friction.",
  both: "Reversals along a diagonal show friction along both the rails and the belts. Unring can compensate only the rails' part.",
  unknown:
    'The test could not tell whether the friction acts along the rails or the belts. Unring assumes the rails.',
};

function describeAxisFriction({ axis, decision, lostMotion, measured, laps }: FrictionFinding): string {
  const name = axis.toUpperCase();
  const whole = (mm: number): number => Math.round(1000 * mm);
  const figure = measured
    ? `${name} has a lost motion of ${whole(measured.value)} ± ${Math.ceil(1000 * measured.error)} µm.`
    : `The profile gives ${name} a lost motion of ${whole(lostMotion)} µm.`;
  const tried =
    laps &&
    `Compensating ${whole(lostMotion)} µm takes the ringing at reversals from ${microns(laps.without.measured)} to ${microns(laps.compensated.measured)} µm`;
  const meanings: Record<FrictionDecision, string> = {
    kept: `${tried}, so it is kept.`,
    'no gain': `${tried}. That shows no gain, so it ${measured ? 'is not compensated' : 'should be measured again'}.`,
    'worse at corners': `${tried}. But it makes the corners worse, so it is not compensated.`,
    loose:
      "That is too much for friction, so it is not compensated. Look for a loose part: a pulley's set screw, a slack belt or play in the carriage.",
    'of the belts': 'It is not compensated.',
    'too small': 'That is too little to compensate.',
    unclear: 'That is too unsure to compensate. Turn the fans off, and fix the sensor firmly.',
  };
  return `${figure} ${meanings[decision]}`;
}

export const describeFriction = ({ axes, along }: FrictionFindings): string[] => [
  ...axes.map(describeAxisFriction),
  ...(along ? [SEATS[along]] : []),
];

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
    ...describeFriction(findings.friction),
  ].join('\n');
}
