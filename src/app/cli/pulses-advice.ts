// What `unring pulses` tells the user beside the pulses: the predicted gain, and what holds it back.
import { type PulseDesign, type PulseOptions, designWithErrors } from '../../klipper/pulses/design.js';
import { motorAccel } from '../../klipper/pulses/limits.js';
import { lagSeconds } from '../../klipper/pulses/scenarios.js';
import { DEFAULT_SMOOTH_SECONDS } from '../../core/model/extruder.js';
import { machineModelAt } from '../../core/model/machine-model.js';
import { ownShaper } from '../../core/model/own-shaper.js';
import type { Profile } from '../../profile/schema.js';
import { estimatePulseGain } from '../../advice/study/compare.js';
import type { EdgeComparison } from '../../core/simulate/predict-error.js';
import type { EdgeScore } from '../../core/simulate/score.js';
import { reasonFor } from '../../advice/verdict-words.js';
import { judge } from '../../advice/verdict.js';
import { effectsOf } from '../../advice/verdict.js';
import { simulatedOn } from '../../advice/report/wording.js';
import { formatTable } from './terminal.js';

/** Ratios of the motors' acceleration to the print's. Advice is given when there is less than the first. */
const HEADROOMS = [1.2, 1.5, 2];
/** At 100 mm/s this shifts a diagonal wall by 15 µm. */
const NOTABLE_LAG_SECONDS = 0.0003;

const figures = ({ nominal, worst }: EdgeScore): string[] =>
  [nominal.edge, worst.edge, worst.ripple].map((microns) => microns.toFixed(1));

/** What the baseline is on each axis. */
function baselineLabel(profile: Profile): string {
  const [x, y] = [ownShaper(profile, 'x').label, ownShaper(profile, 'y').label];
  return x === 'none' && y === 'none' ? 'No shaper' : `Shaper (X ${x}, Y ${y})`;
}

export function errorTable(profile: Profile, { printAccel }: PulseDesign, gain: EdgeComparison): string {
  const spread = `frequencies ${Number((100 * profile.uncertainty).toFixed(1))}% off`;
  const isByHeight = (profile.heights?.length ?? 0) > 1;
  return [
    `Simulated error of the printed line's edges, in um RMS, on a test outline at ${printAccel} mm/s^2.`,
    `It is ${simulatedOn(effectsOf(profile)).where}, so expect a smaller gain on a real printer.`,
    `"Worst" is with ${spread}${isByHeight ? '; all figures are at the worst height' : ''}.`,
    formatTable([
      ['', 'edge', 'worst', 'worst ripple'],
      [baselineLabel(profile), ...figures(gain.before)],
      ['These pulses', ...figures(gain.after)],
    ]),
  ].join('\n');
}

/** What printing more gently would buy, if the motors leave the pulses little room. */
export function headroomAdvice(profile: Profile, design: PulseDesign, options: PulseOptions): string[] {
  const motorLimits = motorAccel(profile);
  if (motorLimits / design.printAccel >= HEADROOMS[0]) return [];
  const rows = HEADROOMS.map((headroom) => Math.floor(motorLimits / headroom))
    .filter((printAccel) => printAccel >= 1)
    .map((printAccel) => {
      const { before, after } = estimatePulseGain(
        profile,
        designWithErrors(profile, { ...options, printAccel }),
      );
      return [`--print-accel ${printAccel}`, ...figures(after), before.nominal.edge.toFixed(1)];
    });
  return [
    [
      `The motors' limit of ${motorLimits} mm/s^2 leaves the pulses little or no room. Run "unring motors"`,
      'to see whether they can do more, or print at a lower acceleration:',
      formatTable([['', 'edge', 'worst', 'worst ripple', 'edge without pulses'], ...rows]),
    ].join('\n'),
  ];
}

export function pulseWarnings(
  profile: Profile,
  { printAccel, smoothSeconds }: PulseDesign,
  gain: EdgeComparison,
  options: PulseOptions,
): string[] {
  const verdict = judge(profile, gain);
  const warnings =
    verdict.choice === 'today'
      ? [`Keep the printer as it is, without these pulses. ${reasonFor(verdict)}`]
      : [];
  const { pressure_advance: advance, pressure_advance_smooth_time: ownSmoothSeconds } = profile.extruder;
  if (advance === undefined)
    warnings.push(
      'The profile gives no pressure advance, so the figures take it as off. If it is on, corners will bulge: add it with "unring tune --config printer.cfg".',
    );
  else if (advance && (smoothSeconds ?? Infinity) >= (ownSmoothSeconds ?? DEFAULT_SMOOTH_SECONDS))
    warnings.push(
      'The smooth time cannot be shortened on this extruder, so corners keep their bulge. "unring process" corrects the plastic too.',
    );
  if (printAccel < (options.printAccel ?? profile.printer.max_accel))
    warnings.push(`The print acceleration was lowered to the motors' limit of ${printAccel} mm/s^2.`);
  for (const axis of ['x', 'y'] as const) {
    const { label, pulses } = ownShaper(profile, axis);
    if (!pulses)
      warnings.push(
        `The ${axis.toUpperCase()} shaper (${label}) cannot be simulated, so the nearest of Klipper's stands in.`,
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
