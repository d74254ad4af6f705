// What `unring tune` shows: a table of modes for each model, and a Bode plot of measurement and fit.
import { toSignificantDigits } from '../math/significant-digits.js';
import { type AxisModel, type Mode, frequencyResponse, modalModel } from '../model/axis-model.js';
import type { ProfileDocument } from '../profile/schema.js';
import { type BodeCurve, bodeCharts } from '../report/bode-charts.js';
import { type Chart, lineCharts } from '../report/line-chart.js';
import { percent } from '../report/wording.js';
import type { CrossTerm } from '../tuning/fit/coupling.js';
import { analysisFrequencies } from '../tuning/measure/estimate-response.js';
import { mainPeak } from '../tuning/fit/identification.js';
import { type Points, lastHz } from '../tuning/measure/response-points.js';
import type { TunedAxis, Tuning } from '../tuning/tune-captures.js';
import { formatTable } from './terminal.js';

const PLOT_TOP_HZ = 180;

const nameOf = ({ axis, z }: TunedAxis): string =>
  axis.toUpperCase() + (z === undefined ? '' : ` at Z ${z} mm`);

function crossTerms({ coupling }: Tuning): [string, CrossTerm][] {
  const named = Object.entries({ 'X from Y': coupling.xFromY, 'Y from X': coupling.yFromX });
  return named.filter((entry): entry is [string, CrossTerm] => entry[1] !== undefined);
}

function modeTable(modes: readonly Mode[]): string {
  const rows = modes.map(({ frequency, damping, share }, i) => [
    `  ${i + 1}`,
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
    `${nameOf(model)}: ${sources.join(', ')}`,
    sweep &&
      `  Sweep from ${short(sweep.startHz)} to ${sweep.endHz.toFixed(0)} Hz at ${short(sweep.hzPerSecond)} Hz/s`,
    modeTable(model.modes),
    `  Peak ${peak.gain.toFixed(1)} times the command at ${peak.frequencyHz.toFixed(1)} Hz`,
    `  Residual ${percent(model.residual)} ${band}, ${model.hasPhase ? 'in gain and phase' : 'in gain only'}`,
    sources.length > 1 && `  Spread between the captures ${percent(model.spread)}`,
  ]
    .filter(Boolean)
    .join('\n');
}

export function describeTuning(tuning: Tuning): string {
  const crossed = crossTerms(tuning).map(
    ([name, { size, modes }]) =>
      `${name}: coupling, ${percent(size)} of the driven axis's motion\n${modeTable(modes)}`,
  );
  return [...tuning.models.map(describeModel), ...crossed].map((section) => `${section}\n\n`).join('');
}

export function describeProfile({ uncertainty = 0, motors, printer }: ProfileDocument): string {
  const lines = [`Uncertainty ${percent(uncertainty)}`];
  if (!motors?.max_accel) {
    lines.push(
      '"motors" is the speed and acceleration that the command may never exceed. It is not set, so',
      `your max_accel of ${printer.max_accel} mm/s² stands in, and prints slow down where compensation needs more.`,
      'To set it, find the acceleration at which the motors lose steps, and run tune again with',
      '--motor-accel at about 80% of that. docs/tuning.md explains how.',
    );
  }
  return lines.join('\n');
}

function chartsOf(name: string, model: AxisModel, points: Points, harmonicPoints: Points = []): Chart[] {
  const all = [...points, ...harmonicPoints];
  const measured: BodeCurve = {
    label: 'Measured',
    dots: true,
    responses: all.map(({ frequencyHz, response }) => [frequencyHz, response]),
  };

  const frequencies = analysisFrequencies(all[0].frequencyHz, Math.max(lastHz(all), PLOT_TOP_HZ));
  const fit: BodeCurve = {
    label: 'Fit',
    look: 1,
    responses: frequencies.map((hz) => [hz, frequencyResponse(model, hz)]),
  };
  const charts = bodeCharts(name, [measured, fit]);
  const band = { from: lastHz(points), to: PLOT_TOP_HZ, label: 'Beyond the sweep' };
  return charts.map((chart) => (band.from < band.to ? { ...chart, band } : chart));
}

/** An SVG file with the gain and the phase of every model. */
export function bodePlot(tuning: Tuning): string {
  const direct = tuning.models.flatMap((model) => {
    const [gain, phase] = chartsOf(
      nameOf(model),
      modalModel(model.modes),
      model.points,
      model.harmonicPoints,
    );

    return [
      gain,
      model.hasPhase
        ? phase
        : { ...phase, title: `${phase.title}, not measured`, series: phase.series.slice(1) },
    ];
  });
  const crossed = crossTerms(tuning).flatMap(([name, { modes, points }]) =>
    chartsOf(name, modalModel(modes, 0), points),
  );
  return lineCharts([...direct, ...crossed], 2).text;
}
