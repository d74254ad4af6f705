// Fits a melt to the evenest line of each row.
import { UsageError } from '../../core/errors.js';
import { MELT_MODELS, type Melt, saturation, storedMm } from '../../core/model/extruder.js';
import { toSignificantDigits } from '../../core/math/numbers.js';
import type { Profile } from '../../profile/schema.js';
import { HIGHEST_LINE, ROW_NAMES, advanceOfLine, lineOfAdvance, rowSpeeds } from './scale.js';
import { lineSize } from '../tower/slice-tower.js';

/** In mm/s of filament. Owners' tuned melts saturate at about the usual figure, so the fit leans toward it. */
const VELOCITIES = Array.from({ length: 36 }, (_, i) => 0.3 * 1.1 ** i);
const USUAL_VELOCITY = 1.5;
/** In squared lines, for a velocity that is e times the usual one. */
const VELOCITY_COST = 0.5;
/** The pattern cannot show it. Owners who tuned it found up to 2 ms. */
const TIME_OFFSET = 0.001;
/** Under Klipper's usual smoothing, the evenest line is this much above the one whose advance matches the melt. */
const SMOOTHING_LINES = 0.7;
/** In lines: the truth lies between two, and it is hard to choose among neighbours. */
const MOST_MISFIT = 2.5;
/** In lines, from the slowest row to the fastest. Reading errors alone make up to two. */
const LEAST_SPREAD = 3.5;

export interface Reading {
  row: string;
  line: number;
  /** In mm/s of filament. */
  flows: [slow: number, fast: number];
}

export interface MeltFit {
  readings: Reading[];
  melt: Melt;
  /** Whether one advance cannot suit every flow. If it can, `advance` is that one. */
  matters: boolean;
  advance: number;
}

/** The slope of the stored filament. An advance also makes up for the plastic's delay. */
export const bestAdvance = (melt: Melt, [slow, fast]: Reading['flows']): number =>
  (storedMm(melt, fast) - storedMm(melt, slow)) / (fast - slow) + melt.time_offset;

const misfitOf = (melt: Melt, { line, flows }: Reading): number =>
  lineOfAdvance(bestAdvance(melt, flows)) + SMOOTHING_LINES - line;

/** Least squares for the two terms that the slopes are linear in. Neither may be negative. */
function candidates(readings: readonly Reading[], shape: Melt): Melt[] {
  const rows = readings.map(({ line, flows: [slow, fast] }) => ({
    // A line is a fixed part of the advance, so a large advance is known less well.
    weight: (advanceOfLine(line + 0.5) - advanceOfLine(line - 0.5)) ** -2,
    slope: (saturation(shape, fast) - saturation(shape, slow)) / (fast - slow),
    advance: advanceOfLine(line - SMOOTHING_LINES) - shape.time_offset,
  }));
  const sum = (term: (row: (typeof rows)[number]) => number): number =>
    rows.reduce((total, row) => total + row.weight * term(row), 0);
  const [n, s, ss] = [sum(() => 1), sum(({ slope }) => slope), sum(({ slope }) => slope * slope)];
  const [a, sa] = [sum(({ advance }) => advance), sum(({ slope, advance }) => slope * advance)];
  const offset = (n * sa - s * a) / (n * ss - s * s);
  return [
    [(a - offset * s) / n, offset],
    [a / n, 0],
    [0, sa / ss],
  ]
    .filter((terms) => terms.every((term) => term >= 0 && term < Infinity))
    .map(([linear_advance, nonlinear_offset]) => ({ ...shape, linear_advance, nonlinear_offset }));
}

function bestFit(readings: readonly Reading[]): { melt: Melt; cost: number } {
  const terms = { linear_advance: 0, nonlinear_offset: 0, time_offset: TIME_OFFSET };
  return MELT_MODELS.flatMap((model) =>
    VELOCITIES.flatMap((linearization_velocity) =>
      candidates(readings, { model, ...terms, linearization_velocity }),
    ),
  )
    .map((melt) => ({
      melt,
      cost: readings.reduce(
        (cost, reading) => cost + misfitOf(melt, reading) ** 2,
        VELOCITY_COST * Math.log(melt.linearization_velocity / USUAL_VELOCITY) ** 2,
      ),
    }))
    .reduce((best, fit) => (fit.cost < best.cost ? fit : best));
}

/** The fastest row may be left out, for a hot end or a filament that could not keep up with it. */
export function parseReadings(text: string, profile: Profile): Reading[] {
  const lines = text
    .split(/[\s,;]+/)
    .filter(Boolean)
    .map(Number);
  if (lines.length < ROW_NAMES.length - 1 || lines.length > ROW_NAMES.length)
    throw new UsageError(
      'Give the number of the evenest line of each of the rows A to D, in that order, such as 42,32,20,17.',
    );
  const { filamentPerMm } = lineSize(profile.extruder);
  const speeds = rowSpeeds(profile);
  return lines.map((line, i) => {
    if (!(line >= 1 && line <= HIGHEST_LINE))
      throw new UsageError(
        `Row ${ROW_NAMES[i]}'s reading must be a line's number from 1 to ${HIGHEST_LINE}, as printed beside the row, and not an advance.`,
      );
    return { row: ROW_NAMES[i], line, flows: [filamentPerMm * speeds[i][0], filamentPerMm * speeds[i][1]] };
  });
}

/** Blames the row without which the others agree best. */
function refusal(readings: readonly Reading[]): UsageError {
  const { reading, melt } = readings
    .map((reading) => ({ reading, ...bestFit(readings.filter((other) => other !== reading)) }))
    .reduce((best, fit) => (fit.cost < best.cost ? fit : best));
  const expected = Math.max(Math.round(reading.line + misfitOf(melt, reading)), 1);
  return new UsageError(
    `No melt gives these readings: from row A to row D the numbers should fall, or stay level. Look at row ${reading.row} again. ` +
      `You read line ${reading.line} there, and the other rows suggest about ${expected}.`,
  );
}

export function fitMelt(readings: Reading[]): MeltFit {
  const { melt } = bestFit(readings);
  if (readings.some((reading) => Math.abs(misfitOf(melt, reading)) > MOST_MISFIT)) throw refusal(readings);
  const lines = readings.map(({ flows }) => lineOfAdvance(bestAdvance(melt, flows)));
  const mean = readings.reduce((sum, { line }) => sum + line, 0) / readings.length;
  return {
    readings,
    melt: {
      ...melt,
      linear_advance: toSignificantDigits(melt.linear_advance, 3),
      nonlinear_offset: toSignificantDigits(melt.nonlinear_offset, 3),
      linearization_velocity: toSignificantDigits(melt.linearization_velocity, 3),
    },
    matters: lines[0] - lines[lines.length - 1] >= LEAST_SPREAD,
    advance: toSignificantDigits(advanceOfLine(mean - SMOOTHING_LINES), 2),
  };
}
