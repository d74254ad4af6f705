// What to tell someone about a processed print: its figures, and a warning if the shaper would do better.
import type { ProcessOptions, ProcessSummary } from '../../core/contract.js';
import type { Profile } from '../../profile/schema.js';
import { hasShaper } from '../../core/model/own-shaper.js';
import { estimateGain } from './compare.js';
import type { EdgeErrors } from '../../core/simulate/meters.js';
import { type EdgeComparison, predictEdges } from '../../core/simulate/predict-error.js';
import { AS_MEASURED } from '../../core/simulate/score.js';
import { type Verdict, isWorse, weigh, weighFaster } from '../verdict.js';

export interface Assessment {
  /** With the model as given: the sliced file under the printer's own shaper, and the processed one. */
  before: EdgeErrors;
  after: EdgeErrors;
  verdict: Verdict;
  warning?: string;
}

/** A gain this large is not in doubt, and simulating the worst case too would triple the work. */
const [CLEAR_RATIO, CLEAR_MICRONS] = [0.5, 4];
/** In µm: about what rounding the output's coordinates and cutting it into short moves adds. */
const OWN_ERROR_MICRONS = 3;

function causeAndRemedy({ uncertainty, extruder }: Profile, { before, after }: EdgeComparison): string {
  if (before.nominal.edge < OWN_ERROR_MICRONS)
    return 'At this pace the printer hardly rings, so there is less to remove than processing adds. Print the sliced file, or slice it faster.';
  if (!isWorse(before.nominal, after.nominal))
    return `That is with its frequencies ${Number((100 * uncertainty).toFixed(1))}% off, which the profile's uncertainty allows. Run "unring tune" on fresh sweeps, or print the sliced file.`;
  const isWidth = after.nominal.width > 2 * after.nominal.offset;
  if (isWidth && extruder.pressure_advance_smooth_time !== undefined)
    return 'The plastic does not keep pace with the sharp nozzle. If the extruder can do more, raise its max_extrude_only_accel and instantaneous_corner_velocity and tune again; and do not use --no-extruder-inverse. Or print the sliced file.';
  if (isWidth)
    return 'Pressure advance blurs the plastic while the nozzle stays sharp. Let Unring correct the extruder too, with a profile from "unring tune --config", or print the sliced file.';
  return 'The motors have too little room to compensate. Run "unring motors" to see whether they can do more, or print the sliced file.';
}

/** Undefined unless the verdict is "worse". `subject` is what was simulated. */
export function lossWarning(
  profile: Profile,
  comparison: EdgeComparison,
  { subject = 'this print', isFaster = false } = {},
): string | undefined {
  const { before, after } = comparison;
  if ((isFaster ? weighFaster : weigh)(before, after) !== 'worse') return undefined;
  const model = isWorse(before.nominal, after.nominal) ? 'nominal' : 'worst';
  const [theirs, ours] = [before, after].map((score) => score[model].edge.toFixed(1));
  const winner = hasShaper(profile) ? 'Your input shaper' : 'The sliced file';
  const remedy =
    isFaster && before.nominal.edge >= OWN_ERROR_MICRONS
      ? 'The pace was tried on parts of the print, and others suit it less. Leave out --faster for the sharpest print.'
      : causeAndRemedy(profile, comparison);
  return `${winner} is predicted to do better on ${subject}: ${theirs} µm of edge error against our ${ours}. ${remedy}`;
}

/** Undefined for a file that was processed before, or has no compensated line. */
export function assess(
  profile: Profile,
  { excerpts = [], faster, asSliced = [] }: ProcessSummary,
): Assessment | undefined {
  if (asSliced.reduce((sum, { share }) => sum + share, 0) > 1 - 1e-9) return undefined;
  const quick = predictEdges(profile, excerpts, [AS_MEASURED]);
  if (!quick) return undefined;
  const [before, after] = [quick.before.nominal, quick.after.nominal];
  const isClear = after.edge < Math.min(CLEAR_RATIO * before.edge, before.edge - CLEAR_MICRONS);
  const comparison = isClear ? quick : (predictEdges(profile, excerpts) ?? quick);
  const verdict = (faster ? weighFaster : weigh)(comparison.before, comparison.after);
  return { before, after, verdict, warning: lossWarning(profile, comparison, { isFaster: Boolean(faster) }) };
}

/** The same warning before any of a print is known, for one that is processed as it runs. */
export function earlyLossWarning(options: ProcessOptions): string | undefined {
  const gain = estimateGain(options.profile, options);
  return lossWarning(options.profile, gain, { subject: 'a test path' });
}
