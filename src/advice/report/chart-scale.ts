// One axis of a chart: its range and its ticks.
import { toSignificantDigits } from '../../core/math/numbers.js';

export interface ChartAxis {
  label: string;
  log?: boolean;
  /** By default, round numbers that hold all the data. Lines are cut off outside it. */
  range?: readonly [number, number];
  ticks?: readonly number[];
  format?: (value: number) => string;
}

export interface Scale {
  ticks: readonly number[];
  /** 0 at the low end and 1 at the high end; not finite for a value that cannot be shown. */
  fraction(value: number): number;
}

const MOST_TICKS = 8;
const tidy = (value: number): number => toSignificantDigits(value, 12);

/** Evenly spaced round numbers that enclose the range. */
function linearTicks(low: number, high: number): number[] {
  const least = (high - low) / (MOST_TICKS - 2);
  const decade = 10 ** Math.floor(Math.log10(least));
  const step = decade * ([1, 2, 5].find((factor) => factor * decade >= least) ?? 10);
  const first = Math.floor(low / step);
  return Array.from({ length: Math.ceil(high / step) - first + 1 }, (_, i) => tidy((first + i) * step));
}

/** Round numbers that enclose the range, as dense as there is room for. */
function logTicks(low: number, high: number): number[] {
  const first = Math.floor(Math.log10(low));
  const decades = Array.from(
    { length: Math.ceil(Math.log10(high)) - first + 1 },
    (_, i) => 10 ** (first + i),
  );
  const choices = [[1, 1.5, 2, 3, 5, 7], [1, 2, 5], [1, 3], [1]].map((factors) =>
    decades
      .flatMap((decade) => factors.map((factor) => tidy(factor * decade)))
      .filter((_, i, all) => !(all[i + 1] <= low || all[i - 1] >= high)),
  );
  return choices.find((ticks) => ticks.length <= MOST_TICKS) ?? choices[choices.length - 1];
}

function extent(values: readonly number[], log = false): [number, number] {
  const shown = values.filter((value) => Number.isFinite(value) && (!log || value > 0));
  const low = shown.reduce((a, b) => Math.min(a, b), shown[0] ?? 1);
  const high = shown.reduce((a, b) => Math.max(a, b), low);
  if (high - low > 1e-9 * Math.max(1, Math.abs(high))) return [low, high];
  return log ? [low / 2, high * 2] : [low - 1, high + 1];
}

export function chartScale(axis: ChartAxis, values: readonly number[]): Scale {
  const round = (axis.log ? logTicks : linearTicks)(...(axis.range ?? extent(values, axis.log)));
  const [low, high] = axis.range ?? [round[0], round[round.length - 1]];
  const warp = axis.log ? Math.log : (value: number): number => value;
  return {
    ticks: (axis.ticks ?? round).filter((tick) => tick >= low && tick <= high),
    fraction: (value) => (warp(value) - warp(low)) / (warp(high) - warp(low)),
  };
}
