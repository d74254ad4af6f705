// Measures a filament's melt: writes the pattern, and turns the owner's readings of it into a curve in the profile.
import { type Chart, lineCharts } from '../../advice/report/line-chart.js';
import { processLines, setAccel } from '../../calibrate/checks/test-path.js';
import { type MeltFit, fitMelt, parseReadings, bestAdvance } from '../../calibrate/melt/fit-melt.js';
import { PATTERN_REACH_MM, patternLines } from '../../calibrate/melt/pattern.js';
import {
  LINES_PER_ROW,
  ROW_NAMES,
  advanceOfLine,
  firstLines,
  rowSpeeds,
} from '../../calibrate/melt/scale.js';
import { lineSize } from '../../calibrate/tower/slice-tower.js';
import { readSlicedExample } from '../../calibrate/tower/sliced-example.js';
import { keptAbove, surroundOf } from '../../calibrate/tower/surround.js';
import { CLEARANCE_MM, settingsAfterStart } from '../../calibrate/tower/write-tower.js';
import { UnringError, UsageError } from '../../core/errors.js';
import { formatNumber } from '../../core/gcode/format-number.js';
import type { Melt } from '../../core/model/extruder.js';
import { isSameFilament } from '../../core/model/melt-choice.js';
import { writeFileAtomically } from '../../files/atomic-write.js';
import { checkOutputs } from '../../files/check-outputs.js';
import { filamentsOfFile } from '../../files/read-ahead.js';
import { loadProfile, readProfileDocument } from '../../profile/load.js';
import type { Profile } from '../../profile/schema.js';
import type { Hooks } from './hooks.js';
import { requireSavable, saveToProfile } from './save-to-profile.js';
import { type TestPrintOptions, paceOf, placeOnBed, requireOwnAdvance } from './test-print.js';

/** The rows are laid out for this where the owner uses no advance. */
const USUAL_ADVANCE = 0.04;
const LONGEST_NAME = 200;

export interface MeltPattern {
  /** Plain text for the owner. */
  summary: string;
  /** As the file that the pattern was made like names it. */
  filament?: string;
  /** The numbers of each row's first and last lines. */
  rows: { name: string; from: number; to: number }[];
}

export function requireStockExtruder({ firmware }: Profile): void {
  if (firmware?.extruder_smoothing === 'other')
    throw new UnringError(
      "Kalico's bleeding-edge branch has a non-linear advance of its own, so Unring leaves its extruder alone. Tune that advance instead.",
    );
}

/** The file is ready to print, and counts as processed. `advances` may hold one advance to lay the rows out for. */
export async function writeMeltPattern(
  outputPath: string,
  profile: Profile,
  options: TestPrintOptions,
  { onWarning = () => {}, signal }: Hooks = {},
): Promise<MeltPattern> {
  const { like, advances = [] } = options;
  requireStockExtruder(profile);
  if (options.speed || advances.length > 1)
    throw new UsageError(
      'The melt pattern chooses its own speeds. Leave out --speed, and give --advance one number at most.',
    );
  checkOutputs({ inputs: [like], outputs: [outputPath] });
  const example = like === undefined ? undefined : await readSlicedExample(like, profile);
  const { start, priming, end } = surroundOf(example, { fan: 0, ...options }, onWarning);
  const own = settingsAfterStart(start, profile);
  const ownAdvance = requireOwnAdvance(own);
  const fastest = Math.max(...rowSpeeds(profile).flat());
  const { speed, accel } = paceOf(profile, fastest, options);
  if (Math.min(speed, own.limits.velocity) < fastest)
    throw new UnringError(
      `The pattern needs ${Math.ceil(fastest)} mm/s, which the start code or the profile's motors do not allow. Raise that limit for this print.`,
    );
  const plan = {
    centre: placeOnBed(profile, PATTERN_REACH_MM, options.centre, example?.centre),
    firstLines: firstLines(advances[0] || ownAdvance || USUAL_ADVANCE),
    zOffset: example?.zOffset ?? 0,
    ownAdvance,
    priming,
  };
  const clearZ = lineSize(profile.extruder).layerMm + plan.zOffset + CLEARANCE_MM;
  const sliced = [
    ...[...start, 'G90', 'M83', setAccel(Math.min(accel, own.limits.macroCap?.accel ?? accel))],
    ...patternLines(profile, plan),
    ...[`G1 Z${formatNumber(clearZ, 3)} F600`, setAccel(own.limits.accel), ...keptAbove(end, clearZ)],
  ];
  // It stays as sliced, but gains the lines by which our macros put the advance back after a cancel.
  const lines = await processLines(sliced, { profile, compensateTests: false, testedSubject: 'the melt' });
  signal?.throwIfAborted();
  await writeFileAtomically(outputPath, Buffer.from(`${lines.join('\n')}\n`, 'latin1'));

  const rows = plan.firstLines.map((from, i) => ({ name: ROW_NAMES[i], from, to: from + LINES_PER_ROW - 1 }));
  const [x, y] = plan.centre.map(Math.round);
  const summary = [
    `A pattern of one layer, ${2 * PATTERN_REACH_MM} mm across, at X${x} Y${y}. Print it as it is, with the speed and flow at 100%.`,
    `Its rows have these lines, numbered from the front: ${rows.map(({ name, from, to }) => `${name} ${from} to ${to}`).join(', ')}.`,
    'In each row, find the line whose width stays most even where its middle part begins and ends.',
  ].join('\n');
  const used = like === undefined ? undefined : (await filamentsOfFile(like)).at(0);
  return { summary, rows, filament: used?.name ?? used?.type };
}

export interface MeltResult extends MeltFit {
  /** Paragraphs of plain text, the most important first. */
  text: string[];
  /** An SVG image. */
  plot: string;
  written: string[];
}

function meltChart({ readings, melt }: MeltFit, { extruder }: Profile): Chart {
  const area = Math.PI * (extruder.filament_diameter / 2) ** 2;
  const [{ flows: slowest }, { flows: fastest }] = [readings[0], readings[readings.length - 1]];
  const flows = Array.from({ length: 61 }, (_, i) => slowest[0] + (i * (fastest[1] - slowest[0])) / 60);
  return {
    title: 'The advance that each flow needs',
    x: { label: 'Flow (mm³/s)' },
    y: { label: 'Advance (s)' },
    series: [
      {
        label: 'Your readings',
        look: 1,
        points: readings.flatMap(({ line, flows }) =>
          [...flows, NaN].map((flow) => [area * flow, advanceOfLine(line)] as const),
        ),
      },
      {
        label: 'Fitted melt',
        look: 0,
        points: flows.map((flow) => [area * flow, bestAdvance(melt, [flow, flow + 1e-3])]),
      },
    ],
  };
}

export const describeSaved = (filament: string | undefined): string =>
  filament === undefined
    ? 'It is saved with no name. If you print other filaments too, save it again with its name.'
    : `It is saved for "${filament}", and is used for prints whose filament has that name or type.`;

function describeFit({ readings, melt, matters, advance }: MeltFit, filament: string | undefined): string[] {
  const [slow, fast] = [readings[0], readings[readings.length - 1]].map(({ flows }) =>
    bestAdvance(melt, flows).toPrecision(2),
  );
  if (!matters)
    return [
      `This melt is too close to linear to matter, so the profile keeps no curve for it. One pressure advance of ${advance} suits every flow: set that for this filament.`,
    ];
  return [
    `This melt is far enough from linear to matter: it needs an advance of ${slow} on slow lines and ${fast} on fast ones.`,
    describeSaved(filament),
  ];
}

export function filamentName(name: string | undefined): string | undefined {
  const filament = name?.trim() || undefined;
  if (filament && (filament.length > LONGEST_NAME || /\p{C}/u.test(filament)))
    throw new UsageError(`A filament's name must be one line of at most ${LONGEST_NAME} characters.`);
  return filament;
}

export async function saveMelt(
  profilePath: string,
  filament: string | undefined,
  melt: Melt | undefined,
): Promise<void> {
  const { extruder } = readProfileDocument(profilePath);
  const others = Object.entries(extruder?.melts ?? {}).filter(([key]) => !isSameFilament(key, filament));
  const melts = Object.fromEntries(filament && melt ? [...others, [filament, melt]] : others);
  await saveToProfile(profilePath, { extruder: { ...extruder, ...(filament ? { melts } : { melt }) } });
}

/** A melt that is as good as linear removes any that was saved under that name. */
export async function tuneMelt(profilePath: string, readings: string, name?: string): Promise<MeltResult> {
  const filament = filamentName(name);
  const profile = loadProfile(profilePath);
  requireSavable(profilePath);
  requireStockExtruder(profile);
  const fit = fitMelt(parseReadings(readings, profile));
  const melt = fit.matters ? fit.melt : undefined;
  const plotPath = `${profilePath.replace(/\.json$/i, '')}.melt.svg`;
  checkOutputs({ outputs: [plotPath] });
  await saveMelt(profilePath, filament, melt);
  const plot = lineCharts([meltChart(fit, profile)]).text;
  await writeFileAtomically(plotPath, plot);
  return { ...fit, text: describeFit(fit, filament), plot, written: [profilePath, plotPath] };
}
