// `unring compare`: each axis's zeros, and how the published inverses fare on it.
import type { Command } from 'commander';
import {
  COMPARISON_STEP_SECONDS,
  type ComparisonRow,
  compareInverses,
} from '../../methods/inverses/comparison.js';
import { trapezoidWithin } from '../../methods/inverses/test-move.js';
import { type ClassifiedZero, type ZeroReport, classifyZeros } from '../../methods/inverses/zeros.js';
import { magnitude } from '../../core/math/complex.js';
import { toSignificantDigits } from '../../core/math/numbers.js';
import { machineModelAt } from '../../core/model/machine-model.js';
import { examples, numberBetween, openProfile, profileOption } from './options.js';
import { formatTable, warn } from './terminal.js';

/** No streaming window is this long. */
const IMPRACTICAL_SECONDS = 2;

/** Short enough for a table, however badly a method does. */
function figure(value: number, decimals = 0): string {
  return Math.abs(value) < 1e8 ? value.toFixed(decimals) : value.toExponential(1);
}

const duration = (seconds: number): string =>
  seconds < 1000 ? `${figure(1000 * seconds)} ms` : 'unlimited time';

function zeroCells({ sampled, continuous, origin, stable }: ClassifiedZero): string[] {
  const crossedOver = continuous && continuous.re < 0 !== stable;
  return [
    figure(sampled.re, 4) + (sampled.im ? ` ± ${figure(Math.abs(sampled.im), 4)}i` : ''),
    figure(magnitude(sampled), 4),
    continuous ? figure(magnitude(continuous) / (2 * Math.PI), 1) : '-',
    origin,
    (stable ? 'stable' : 'unstable') + (crossedOver ? ' once sampled' : ''),
  ];
}

function zerosText({ zeros, leadSeconds, tailSeconds }: ZeroReport): string {
  const rows = zeros.filter(({ sampled }) => sampled.im >= 0).map(zeroCells);
  return [
    rows.length ? formatTable([['Zero', 'Size', 'Hz', 'Origin', 'Kind'], ...rows]) : 'No zeros.',
    leadSeconds
      ? `Preview needed: ${duration(leadSeconds)}, for the machine's slowest unstable zero.`
      : 'Preview needed: a few samples, as the machine itself has no unstable zero.',
    `Settling after a move: ${duration(tailSeconds)}.`,
  ].join('\n');
}

function methodsText(rows: readonly ComparisonRow[], uncertainty: number): string {
  const cells = (row: ComparisonRow): string[] =>
    'refusal' in row
      ? []
      : [
          figure(1000 * row.errorMm, 1),
          figure(1000 * row.detunedErrorMm, 1),
          figure(row.peakAccel),
          row.previewSeconds === Infinity ? 'all' : figure(1000 * row.previewSeconds),
          figure(1000 * row.computeSeconds, 1),
        ];
  const heading = [
    [
      'Method',
      'Error',
      `At ±${Number((100 * uncertainty).toFixed(1))}%`,
      'Peak accel',
      'Preview',
      'Computing',
    ],
    ['', 'µm', 'µm', 'mm/s²', 'ms', 'ms'],
  ];
  // A reason runs across the columns, so it must not set their widths.
  const nameWidth = Math.max(...rows.map(({ method }) => method.length));
  return formatTable([...heading, ...rows.map((row) => [row.method, ...cells(row)])])
    .split('\n')
    .map((line, i) => {
      const row = rows[i - heading.length];
      return row && 'refusal' in row ? `${line.padEnd(nameWidth)}  cannot: ${row.refusal}` : line;
    })
    .join('\n');
}

function compare(options: { profile: string; height: number }): void {
  const profile = openProfile(options.profile);
  const machine = machineModelAt(profile, options.height);
  const move = trapezoidWithin(profile.printer.max_velocity, profile.printer.max_accel);
  if (machine.xFromY ?? machine.yFromX) warn('Each axis is compared alone, without the cross terms.');
  const rounded = (value: number): number => toSignificantDigits(value, 4);
  console.log(
    `Simulated move: ${rounded(move.distance)} mm at ${rounded(move.speed)} mm/s and ${move.accel} mm/s², ` +
      `sampled every ${duration(COMPARISON_STEP_SECONDS)}.`,
  );
  for (const axis of ['x', 'y'] as const) {
    const name = `${axis.toUpperCase()} axis${profile.heights?.length ? ` at Z ${options.height}` : ''}`;
    const report = classifyZeros(machine[axis], COMPARISON_STEP_SECONDS);
    if (Math.max(report.leadSeconds, report.tailSeconds) > IMPRACTICAL_SECONDS)
      warn(
        `The ${name} has a zero with almost no damping, so no practical preview inverts it exactly. Check its fit.`,
      );
    const rows = compareInverses(machine[axis], move, profile.uncertainty);
    console.log(`\n${name}\n\n${zerosText(report)}\n\n${methodsText(rows, profile.uncertainty)}`);
  }
}

export function define(program: Command): void {
  program
    .command('compare')
    .description('compare published control methods on your profile, in simulation')
    .addOption(profileOption())
    .option(
      '--height <mm>',
      'the nozzle height, for a profile measured at several',
      numberBetween(0, 10000),
      0,
    )
    .addHelpText('after', examples('unring compare --profile printer.json'))
    .action(compare);
}
