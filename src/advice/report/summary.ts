// What processing did to a print: in a few lines for people, and as plain data for programs.
import type { ProcessOptions, ProcessSummary } from '../../core/contract.js';
import { canModelShaper, hasShaper } from '../../core/model/own-shaper.js';
import { quoted } from '../../core/model/melt-choice.js';
import type { Profile } from '../../profile/schema.js';
import { assess } from '../study/assess.js';
import { predictError } from '../../core/simulate/predict-error.js';
import type { Grade, PrintVerdict } from '../verdict.js';
import { describeTravels } from '../../core/plan/travels/travel-totals.js';
import { lossWarning, verdictWords } from '../verdict-words.js';
import { wallWords } from './wall-drawing.js';
import { simulatedOn, duration, fileSize, microns, shareInWords } from './wording.js';

const MOST_STOPS_NAMED = 3;

type Figure = 'edge' | 'offset' | 'width' | 'ripple' | 'contour';

/** The errors are in µm. */
export type SummaryData = Omit<ProcessSummary, 'excerpts' | 'progressMarks'> &
  Partial<Record<Figure, { before: number; after: number }>> & {
    verdict?: Grade;
    advice?: Pick<PrintVerdict, 'kind' | 'choice'>;
  };

export function summaryData(
  summary: ProcessSummary,
  profile: Profile,
  verdict: PrintVerdict | undefined,
): SummaryData {
  const { excerpts = [] } = summary;
  const totals = { ...summary, excerpts: undefined, progressMarks: undefined };
  if (!verdict) return totals;
  const { before, after, grade, kind, choice } = verdict;
  const figures = (['edge', 'offset', 'width', 'ripple'] as const).map((key) => [
    key,
    { before: before[key], after: after[key] },
  ]);
  return {
    ...totals,
    ...Object.fromEntries(figures),
    contour: predictError(profile, excerpts),
    verdict: grade,
    advice: { kind, choice },
  };
}

/** Whether any simulated move has an advance, or none on purpose. */
const knowsAdvance = ({ excerpts = [] }: ProcessSummary): boolean =>
  excerpts.some(({ sliced }) => sliced.some(({ move }) => move.settings.advance.seconds !== undefined));

function edgeLine(
  summary: ProcessSummary,
  profile: Profile,
  { before, after, effects }: PrintVerdict,
): string {
  const baseline = !hasShaper(profile)
    ? 'as sliced'
    : canModelShaper(profile)
      ? 'with your input shaper'
      : 'with a shaper like yours';
  const method = knowsAdvance(summary) ? 'on samples of the print' : 'as if pressure advance were off';
  return `Edge error      ${microns(before.edge)} µm ${baseline} -> ${microns(after.edge)} µm (simulated ${simulatedOn(effects).where}, ${method})`;
}

function frictionLines({ axes }: Profile): string[] {
  const sizes = Object.entries(axes).flatMap(([name, { lost_motion: mm }]) =>
    mm ? `${name.toUpperCase()} ${Math.round(1000 * mm)} µm` : [],
  );
  return sizes.length
    ? [`Friction        ${sizes.join(' and ')} of lost motion, counted in both figures`]
    : [];
}

export function summaryLines(
  summary: ProcessSummary,
  { profile, timeBudgetPercent, ringFree }: ProcessOptions,
  verdict: PrintVerdict | undefined,
): string[] {
  const { slicedSeconds, outputSeconds, slowedSeconds = 0, worstDeviationMm = 0 } = summary;
  const percent = slicedSeconds ? 100 * (outputSeconds / slicedSeconds - 1) : 0;
  const words = verdict && verdictWords(verdict);
  const lines = [
    ...(words?.time ? [words.time] : []),
    `Print time      ${duration(slicedSeconds)} -> ${duration(outputSeconds)} (${percent < 0 ? '' : '+'}${percent.toFixed(1)}%)`,
    `File size       ${fileSize(summary.inputBytes)} -> ${fileSize(summary.outputBytes)}`,
    `Busiest second  ${summary.busiestSecond} moves`,
  ];
  if (verdict) lines.push(edgeLine(summary, profile, verdict), ...frictionLines(profile));
  if (summary.melt) {
    const { name, advanceSeconds } = summary.melt;
    const whose = name === undefined ? "the profile's" : quoted([name]);
    lines.push(
      `Melt            ${whose}, compensated under a pressure advance of ${advanceSeconds}; yours is put back`,
    );
  }
  if (summary.travels) {
    const [effort, ...others] = describeTravels(summary.travels);
    lines.push(...(timeBudgetPercent || ringFree ? [effort] : []), ...others);
  }
  if (summary.walls) lines.push(`Belt ripple     ${wallWords(summary.walls)}`);
  const stops = (summary.stops ?? [])
    .slice(0, MOST_STOPS_NAMED)
    .map(
      ({ command, count, seconds }) =>
        `${command} ${count > 1 ? `${count} times` : 'once'} (${duration(seconds)})`,
    );
  if (stops.length) lines.push(`Stops           ${stops.join(', ')}`);
  for (const name of summary.slicedToolheads ?? [])
    lines.push(`As sliced       ${name}, with its own input shaper: the profile has no model for it`);
  for (const { reason, share } of summary.asSliced ?? [])
    lines.push(
      `As sliced       ${shareInWords(share)} of the print, with your input shaper and no gain: ${reason}`,
    );
  if (slowedSeconds >= 0.05)
    lines.push(
      `Slowed          by ${duration(slowedSeconds)} in all, to stay within the motors' limits and the bed`,
    );
  if (worstDeviationMm > 0)
    lines.push(
      `Limited         by up to ${Math.ceil(1000 * worstDeviationMm)} µm, where slowing down was not enough`,
    );
  return words
    ? [...lines, `Verdict         ${words.answer}. ${words.reason}`, simulatedOn(verdict.effects).caution]
    : lines;
}

/** Also warns, through the options, if the shaper is predicted to do better. */
export function describeProcessing(summary: ProcessSummary, options: ProcessOptions): string[] {
  const verdict = assess(options.profile, summary);
  const warning = lossWarning(verdict);
  if (warning) options.onWarning?.(warning);
  return summaryLines(summary, options, verdict);
}
