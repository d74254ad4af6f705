// The last lines of a tuning: how good the measurement is, and what the printer stands to gain.
import { UnringError } from '../../../core/errors.js';
import { highest } from '../../../core/math/statistics.js';
import { whyNotPrint } from '../../../core/model/do-not-print.js';
import { parseProfile } from '../../../profile/load.js';
import type { Profile, ProfileDocument } from '../../../profile/schema.js';
import { simulatedOn, microns, percent, signedPercent } from '../../../advice/report/wording.js';
import { estimateGain } from '../../../advice/study/compare.js';
import { reasonFor } from '../../../advice/verdict-words.js';
import { judge } from '../../../advice/verdict.js';
import { GOOD_RESIDUAL, POOR_RESIDUAL } from '../../../calibrate/fit/fit-checks.js';
import { type TunedAxis, modelName } from '../../../calibrate/tune-captures.js';

/** Repeats of a printer that was left alone mostly lie within this of their middle. */
const USUAL_SPREAD = 0.02;

export const isPoorFit = ({ residual }: TunedAxis): boolean => residual > POOR_RESIDUAL;

function quality({ rough }: Profile, models: readonly TunedAxis[]): string {
  const worst = models.length ? highest(models, ({ residual }) => residual) : undefined;
  const leaves = worst && `the model of ${modelName(worst)} leaves ${percent(worst.residual)} unexplained`;
  if (worst && isPoorFit(worst)) return `poor: ${leaves}`;
  if (rough) return 'incomplete: an axis has no capture';
  if (!worst) return 'as it was';
  const blind = models.find(({ hasPhase }) => !hasPhase);
  if (blind) return `fair: ${modelName(blind)} has no phase, which raw data would give`;
  const unsteady = models.find(({ spread }) => spread > USUAL_SPREAD);
  if (unsteady) return `fair: the captures of ${modelName(unsteady)} disagree`;
  return worst.residual > GOOD_RESIDUAL
    ? `fair: ${leaves}`
    : `good: the model explains all but ${percent(worst.residual)} of the motion`;
}

function gain(profile: Profile, models: readonly TunedAxis[]): string[] {
  const unknown = (why: string): string[] => [`Gain at best: unknown${why}`];
  const refusal = whyNotPrint(profile);
  if (refusal) return [refusal];
  if (profile.rough) return unknown(' until both axes are measured.');
  if (models.some(isPoorFit)) return unknown(', since it would be worked out from a poor model.');
  try {
    const { before, after, timeRatio } = estimateGain(profile);
    const verdict = judge(profile, { before, after, timeRatio });
    const figures =
      `Gain at best: in a print simulated ${simulatedOn(verdict.effects).where} at ${profile.printer.max_accel} mm/s², edges are ${microns(after.worst.edge)} µm off, ` +
      `against ${microns(before.worst.edge)} µm with ${verdict.hasShaper ? 'your' : 'no'} input shaper ` +
      `(print time ${signedPercent(100 * (timeRatio - 1))}).`;
    const meaning = !verdict.hasShaper
      ? 'The profile knows of no shaper to compare with.'
      : {
          changed: 'That is worth trying.',
          either: 'That is worth trying, though the difference may be too fine to see.',
          today: reasonFor(verdict),
        }[verdict.choice];
    return [`${figures} ${meaning}`, simulatedOn(verdict.effects).caution];
  } catch (error) {
    if (!(error instanceof UnringError)) throw error;
    return unknown(`, since a trial print could not be processed. ${error.message}`);
  }
}

/** `models` are those that were measured just now. */
export function tuningVerdict(document: ProfileDocument, models: readonly TunedAxis[]): string[] {
  const profile = parseProfile(document);
  return [
    `The measurement is ${quality(profile, models)}. Uncertainty ${percent(profile.uncertainty)}.`,
    ...gain(profile, models),
  ];
}
