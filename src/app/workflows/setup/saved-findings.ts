// Keeps each step's finding beside the profile, for as long as it still describes that profile.
import { createHash } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import { z } from 'zod';
import { writeFileAtomically } from '../../../files/atomic-write.js';
import { attempt } from '../../../files/same-file.js';
import { checkPlotPath } from '../check/check-printer.js';
import { existingProfile, plotPathFor } from '../tune/profile-files.js';
import { ripplePlotPath } from '../vibrations.js';
import type { Finding, StepName } from './findings.js';

const STEPS = ['sweep', 'motors', 'check', 'ripple'] as const;

const savedList = z.array(
  z.object({
    step: z.enum(STEPS),
    outcome: z.enum(['done', 'skipped', 'bad']),
    text: z.array(z.string()),
    details: z.array(z.string()).optional(),
    concern: z.string().optional(),
    basis: z.string(),
  }),
);

export const findingsPath = (profilePath: string): string =>
  `${profilePath.replace(/\.json$/i, '')}.findings.json`;

const readText = (path: string): string | undefined => attempt(() => readFileSync(path, 'utf8'));

/** A check from before the last sweep is of another profile. */
function savedPlot(profilePath: string, step: StepName): string | undefined {
  const [sweep, check] = [plotPathFor(profilePath), checkPlotPath(profilePath)];
  const savedAt = (path: string): number => attempt(() => statSync(path).mtimeMs) ?? 0;
  if (step === 'sweep') return readText(sweep);
  if (step === 'ripple') return readText(ripplePlotPath(profilePath));
  return step === 'check' && savedAt(check) >= savedAt(sweep) ? readText(check) : undefined;
}

/** Changes when any command measures the same thing again. */
function basisOf(profilePath: string, step: StepName): string {
  const { motors, do_not_print: failed } = existingProfile(profilePath) ?? {};
  const measured = {
    sweep: [savedPlot(profilePath, 'sweep')],
    motors: [motors, failed?.motors],
    check: [readText(plotPathFor(profilePath)), readText(checkPlotPath(profilePath)), failed],
    ripple: [savedPlot(profilePath, 'ripple')],
  }[step as (typeof STEPS)[number]];
  return createHash('sha256').update(JSON.stringify(measured)).digest('hex');
}

const readCurrent = (profilePath: string): z.infer<typeof savedList> =>
  (attempt(() => savedList.parse(JSON.parse(readText(findingsPath(profilePath)) ?? ''))) ?? []).filter(
    ({ step, basis }) => basis === basisOf(profilePath, step),
  );

/** A step that another command ran has left only its plot. */
export function savedFindings(profilePath: string): Finding[] {
  const current = readCurrent(profilePath);
  return STEPS.flatMap((step): Finding[] => {
    const [finding, plot] = [current.find((each) => each.step === step), savedPlot(profilePath, step)];
    if (finding && finding.outcome !== 'skipped') return [{ ...finding, plot }];
    return plot ? [{ step, outcome: 'done', text: [], plot }] : finding ? [finding] : [];
  });
}

/** A skipped step leaves its earlier finding standing. */
export async function saveFinding(profilePath: string, finding: Finding): Promise<void> {
  const { step, outcome, text, details, concern } = finding;
  const current = readCurrent(profilePath);
  if (outcome === 'skipped' && current.some((each) => each.step === step)) return;
  const list = [
    ...current.filter((each) => each.step !== step),
    { step, outcome, text, details, concern, basis: basisOf(profilePath, step) },
  ];
  await writeFileAtomically(findingsPath(profilePath), `${JSON.stringify(list, null, 2)}\n`);
}
