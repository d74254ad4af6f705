// What `unring pulses` tells the user beside the pulses: the predicted gain, and what holds it back.
import { type PulseDesign, type PulseOptions, designWithErrors } from '../pulses/design.js';
import { accelCeiling } from '../pulses/limits.js';
import { type PredictedError, lagSeconds } from '../pulses/trials.js';
import { machineModelAt } from '../profile/machine-model.js';
import { ownShaper } from '../profile/own-shaper.js';
import type { Profile } from '../profile/schema.js';
import { formatTable } from './terminal.js';

/** Ratios of the motors' acceleration to the print's. Advice is given when there is less than the first. */
const HEADROOMS = [1.2, 1.5, 2];
/** A gain is worth the change if it takes off this share of the error, and this many µm. */
const [WORTHWHILE_SHARE, WORTHWHILE_MICRONS] = [0.1, 0.5];
/** At 100 mm/s this shifts a diagonal wall by 15 µm. */
const NOTABLE_LAG_SECONDS = 0.0003;

const figures = ({ contour, worstContour, worstRinging }: PredictedError): string[] =>
  [contour, worstContour, worstRinging].map((microns) => microns.toFixed(1));

/** What the baseline is on each axis. */
function baselineLabel(profile: Profile): string {
  const [x, y] = (['x', 'y'] as const).map((axis) => {
    const { label, pulses } = ownShaper(profile, axis);
    return pulses ? label : 'none';
  });
  return x === 'none' && y === 'none' ? 'No shaper' : `Shaper (X ${x}, Y ${y})`;
}

export function errorTable(profile: Profile, { error, ownError, printAccel }: PulseDesign): string {
  const spread = `frequencies ${Number((100 * profile.uncertainty).toFixed(1))}% off`;
  const isByHeight = (profile.heights?.length ?? 0) > 1;
  return [
    `Simulated distance from the path, in um RMS, on a test outline at ${printAccel} mm/s^2.`,
    `"Worst" is with ${spread}${isByHeight ? ', at the worst height' : ''}.`,
    formatTable([
      ['', 'contour', 'worst', 'worst ringing'],
      [baselineLabel(profile), ...figures(ownError)],
      ['These pulses', ...figures(error)],
    ]),
  ].join('\n');
}

/** What printing more gently would buy, if the motors leave the pulses little room. */
export function headroomAdvice(profile: Profile, design: PulseDesign, options: PulseOptions): string[] {
  const ceiling = accelCeiling(profile);
  if (ceiling / design.printAccel >= HEADROOMS[0]) return [];
  const rows = HEADROOMS.map((headroom) => Math.floor(ceiling / headroom))
    .filter((printAccel) => printAccel >= 1)
    .map((printAccel) => {
      const { error, ownError } = designWithErrors(profile, { ...options, printAccel });
      return [`--print-accel ${printAccel}`, ...figures(error), ownError.contour.toFixed(1)];
    });
  return [
    [
      `The motors' limit of ${ceiling} mm/s^2 leaves the pulses little or no room. Raise motors.max_accel`,
      'in the profile if you know that they can do more, or print at a lower acceleration:',
      formatTable([['', 'contour', 'worst', 'worst ringing', 'contour without pulses'], ...rows]),
    ].join('\n'),
  ];
}

export function pulseWarnings(profile: Profile, design: PulseDesign, options: PulseOptions): string[] {
  const { error, ownError, printAccel } = design;
  const warnings: string[] = [];
  const saved = ownError.worstContour - error.worstContour;
  if (saved < Math.max(WORTHWHILE_SHARE * ownError.worstContour, WORTHWHILE_MICRONS))
    warnings.push('There is little or nothing to gain from these pulses. Keep the printer as it is.');
  else if (error.worstRinging > ownError.worstRinging + 2 * WORTHWHILE_MICRONS)
    warnings.push('These pulses follow the path better than your shaper, but may leave more ringing.');
  if (printAccel < (options.printAccel ?? profile.printer.max_accel))
    warnings.push(`The print acceleration was lowered to the motors' limit of ${printAccel} mm/s^2.`);
  for (const axis of ['x', 'y'] as const) {
    const { label, pulses } = ownShaper(profile, axis);
    if (!pulses)
      warnings.push(
        `The ${axis.toUpperCase()} shaper (${label}) cannot be simulated, so the comparison is with none.`,
      );
  }
  const { x, y } = machineModelAt(profile, 0);
  const lag = Math.abs(lagSeconds(x) - lagSeconds(y));
  if (lag > NOTABLE_LAG_SECONDS)
    warnings.push(
      `One axis trails the other by ${(1000 * lag).toFixed(1)} ms. Pulses cannot remove that; "unring process" can.`,
    );
  if ((profile.heights?.length ?? 0) > 1)
    warnings.push(
      'One set of pulses has to serve every height. "unring process" follows the model up the print.',
    );
  if (profile.coupling?.x_from_y ?? profile.coupling?.y_from_x)
    warnings.push('Pulses cannot cancel one axis shaking the other. "unring process" can.');
  return warnings;
}
