// What `unring tune` prints: a table of modes for each model, what refining did, and the verdict.
import { toSignificantDigits } from '../../core/math/numbers.js';
import type { Mode } from '../../core/model/axis-model.js';
import { percent } from '../../advice/report/wording.js';
import { namedCrossTerms } from '../../calibrate/fit/coupling.js';
import { mainPeak } from '../../calibrate/fit/identification.js';
import { lastHz } from '../../calibrate/sweeps/response-points.js';
import { type TunedAxis, modelName } from '../../calibrate/tune-captures.js';
import { lacksSettings } from '../../calibrate/build-profile.js';
import { quotePath } from '../workflows/setup/slicer-line.js';
import type { AxisRefinement } from '../workflows/tune/refine-profile.js';
import type { TuneResult } from '../workflows/tune/tune-profile.js';
import { isPoorFit } from '../workflows/tune/verdict.js';
import type { TuneOptions } from './tune-options.js';
import { formatTable } from './terminal.js';

function modeTable(modes: readonly Mode[], rocking: readonly Mode[] = []): string {
  const rows = [...rocking, ...modes].map(({ frequency, damping, share }, i) => [
    `  ${i < rocking.length ? 'rocking' : i - rocking.length + 1}`,
    `${frequency.toFixed(1)} Hz`,
    damping.toFixed(3),
    share.toFixed(3),
  ]);
  return formatTable([['  mode', 'frequency', 'damping', 'share'], ...rows]);
}

function describeModel(model: TunedAxis): string {
  const { sweep, points, sources } = model;
  const peak = mainPeak(model);
  const band = `from ${points[0].frequencyHz.toFixed(0)} to ${lastHz(points).toFixed(0)} Hz`;
  const short = (value: number): number => toSignificantDigits(value, 4);
  return [
    `${modelName(model)}: ${sources.join(', ')}`,
    model.bed && `  Against the bed: ${model.bed.sources.join(', ')}`,
    sweep &&
      `  Sweep from ${short(sweep.startHz)} to ${sweep.endHz.toFixed(0)} Hz at ${short(sweep.hzPerSecond)} Hz/s`,
    modeTable(model.modes, model.rocking),
    `  Peak ${peak.gain.toFixed(1)} times the command at ${peak.frequencyHz.toFixed(1)} Hz`,
    `  Residual ${percent(model.residual)} ${band}, ${model.hasPhase ? 'in gain and phase' : 'in gain only'}`,
    sources.length > 1 && `  Spread between the captures ${percent(model.spread)}`,
  ]
    .filter(Boolean)
    .join('\n');
}

const ENDINGS: Record<AxisRefinement['rounds']['stoppedBy'], string> = {
  'trial limit': 'That was the last round.',
  'error goal': 'No error was left.',
  'no improvement': 'The last round was no better, so learning stopped.',
  'command refused': 'Another round would have passed the limits.',
};

function describeRefinement({ axis, rounds, check, modes, isBetter }: AxisRefinement): string {
  const name = axis.toUpperCase();
  const errors = rounds.errors.map((error, i) => percent(error) + (i === rounds.best ? ' (best)' : ''));
  const frequencies = modes.map(({ frequency }) => frequency.toFixed(1)).join(', ');
  return [
    `${name}: acceleration error in each round: ${errors.join(', ')}. ${ENDINGS[rounds.stoppedBy]}`,
    formatTable([
      ['Measured on a different move', 'Error'],
      ['  no compensation', percent(check.plain)],
      ['  before refining', percent(check.before)],
      ['  after refining', percent(check.after)],
      ['  sensor noise alone', percent(check.noise)],
    ]),
    isBetter
      ? `${name} now has the refined model, with modes at ${frequencies} Hz.`
      : `${name} keeps its model, since the refined one is not clearly better.`,
  ].join('\n');
}

export function describeResult(result: TuneResult & { refinements?: AxisRefinement[] }): string {
  const { tuning, refinements = [], notes, verdict, written } = result;
  const crossed = namedCrossTerms(tuning.coupling).map(
    ([name, { size, modes }]) =>
      `${name}: coupling, ${percent(size)} of the driven axis's motion\n${modeTable(modes)}`,
  );
  return [
    ...tuning.models.map(describeModel),
    ...crossed,
    ...refinements.map(describeRefinement),
    notes.join('\n'),
    written.length && `Wrote ${written.join(' and ')}`,
    verdict.join('\n'),
  ]
    .filter(Boolean)
    .join('\n\n');
}

/** The command to run next, for a profile that was saved. */
export function nextStep({ profile, tuning }: TuneResult, { output, printer }: TuneOptions): string {
  const path = quotePath(output);
  const poor = tuning.models.find(isPoorFit);
  if (poor) return `Next: look for a loose belt, part or sensor on ${modelName(poor)}, and measure it again.`;
  if (profile.rough) return `Next: unring tune ${printer ? '--printer URL' : 'CAPTURES...'} -o ${path}`;
  if (profile.do_not_print)
    return `Next: unring ${profile.do_not_print.motors ? 'motors' : 'check'} --printer URL --profile ${path}`;
  if (lacksSettings(profile)) return `Next: unring tune --config printer.cfg -o ${path}`;
  return `Next: unring process FILE.gcode --profile ${path}`;
}
