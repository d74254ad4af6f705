// One model from repeated captures of an axis, if they can be of one printer.
import { UnringError } from '../../core/errors.js';
import { highest, mean } from '../../core/math/statistics.js';
import { DAY_MS } from '../captures/capture-name.js';
import { namingCapture } from '../captures/capture.js';
import { type Points, modelResidual } from '../sweeps/response-points.js';
import { type Difference, compareFits, shiftedModes } from './compare-fits.js';
import { USELESS_RESIDUAL, checkFit } from './fit-checks.js';
import { adjustFit } from './fit-modes.js';
import { type Identification, fittedModes, withFittedModes } from './identification.js';
import { ALIGNED } from './mode-problem.js';

export interface Repeat {
  source: string;
  /** As 2026-01-31, where the capture's name says. */
  day?: string;
  found: Identification;
}

/** Real printers that were left alone for up to a week mostly stayed within these. */
const USUAL = { shift: 0.035, change: 0.25 };
/** No warmth, place on the bed or strength of sweep accounts for more. */
const MOST = { shift: 0.15, change: USELESS_RESIDUAL };

/** What a capture's own fit leaves unexplained is no sign of change. */
function exceeds(
  { shift, changeAfterShift }: Difference,
  { residual }: Identification,
  limit: typeof USUAL,
): boolean {
  return Math.abs(shift) > limit.shift || changeAfterShift > Math.hypot(limit.change, residual);
}

function describeChange(a: Repeat, b: Repeat, { shift, change }: Difference): string {
  const [shifted, changed] = [(100 * Math.abs(shift)).toFixed(1), (100 * change).toFixed(0)];
  return (
    `The printer changed between these captures: ${a.source} and ${b.source}. ` +
    `Their frequencies differ by ${shifted}% and their responses by ${changed}%.`
  );
}

/** Leaves out captures from earlier days that the latest one contradicts. */
function stillCurrent(repeats: readonly Repeat[], warnings: string[]): Repeat[] {
  const timeOf = ({ day }: Repeat): number => (day ? Date.parse(day) : NaN);
  const latest = highest(repeats, (repeat) => timeOf(repeat) || 0);
  return repeats.filter((repeat) => {
    if (!(timeOf(latest) - timeOf(repeat) > DAY_MS)) return true;
    const difference = compareFits(repeat.found, latest.found);
    if (!exceeds(difference, repeat.found, USUAL)) return true;
    warnings.push(`${describeChange(repeat, latest, difference)} The one from ${repeat.day} is left out.`);
    return false;
  });
}

/** Each curve is moved to the middle of them all first, since a fit through shifted peaks would blunt them. */
function jointFit(
  repeats: readonly Identification[],
  shifts: number[],
  best: Identification,
): Identification {
  const middle = mean(shifts.map((shift) => 1 + shift));
  const factors = shifts.map((shift) => (1 + shift) / middle);
  const moved = (key: 'points' | 'harmonicPoints'): Points[] =>
    repeats.map((repeat, i) =>
      repeat[key].map((point) => ({ ...point, frequencyHz: point.frequencyHz / factors[i] })),
    );
  const pooled = (lists: readonly Points[]): Points =>
    lists.flat().sort((a, b) => a.frequencyHz - b.frequencyHz);
  const [curves, harmonicPoints] = [moved('points'), pooled(moved('harmonicPoints'))];
  const { hasPhase } = best;
  const { modes } = adjustFit(
    { points: pooled([...curves, harmonicPoints]), hasPhase, unknown: [] },
    { modes: shiftedModes(fittedModes(best), middle), alignment: ALIGNED },
  );
  return {
    ...withFittedModes({ ...best, points: pooled(curves), harmonicPoints }, modes),
    isStandstill: repeats.some(({ isStandstill }) => isStandstill),
    residual: Math.max(...curves.map((points) => modelResidual(points, modes, hasPhase))),
    spread: Math.max(...factors.map((factor) => Math.abs(factor - 1))),
  };
}

/** Captures without phase count only if there are no others. Throws if no one model can stand for them all. */
export function combineRepeats(all: readonly Repeat[]): {
  found: Identification;
  used: Repeat[];
  warnings: string[];
} {
  const warnings: string[] = [];
  const hasPhase = all.some(({ found }) => found.hasPhase);
  const used = stillCurrent(
    all.filter(({ found }) => found.hasPhase === hasPhase),
    warnings,
  );
  if (used.length === 1) return { found: used[0].found, used, warnings };

  const best = highest(used, ({ found }) => -found.residual);
  const shifts = used.map((repeat) => {
    if (repeat === best) return 0;
    const difference = compareFits(best.found, repeat.found);
    const change = describeChange(best, repeat, difference);
    if (exceeds(difference, repeat.found, MOST))
      throw new UnringError(
        `${change} No one model fits both. Give only captures of the printer as it is now.`,
      );
    if (exceeds(difference, repeat.found, USUAL))
      warnings.push(`${change} The model lies between them. If one is out of date, leave it out.`);
    return difference.shift;
  });
  const found = jointFit(
    used.map((repeat) => repeat.found),
    shifts,
    best.found,
  );
  const name = `The mean of ${used.map(({ source }) => source).join(' and ')}`;
  warnings.push(...namingCapture(name, () => checkFit(found)).map((warning) => `${name} ${warning}`));
  return { found, used, warnings };
}
