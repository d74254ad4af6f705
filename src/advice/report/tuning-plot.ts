// The Bode plot of a tuning: each measurement with its fit.
import { type AxisModel, frequencyResponse, modalModel } from '../../core/model/axis-model.js';
import { namedCrossTerms } from '../../calibrate/fit/coupling.js';
import { fittedModes } from '../../calibrate/fit/identification.js';
import { analysisFrequencies } from '../../calibrate/sweeps/estimate-response.js';
import { type Points, lastHz } from '../../calibrate/sweeps/response-points.js';
import { type TunedAxis, type Tuning, modelName } from '../../calibrate/tune-captures.js';
import { type BodeCurve, bodeCharts } from './bode-charts.js';
import { type Chart, type Series, lineCharts } from './line-chart.js';

const PLOT_TOP_HZ = 180;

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

/** Upright lines through the chart at the modes that are not compensated. */
function withRocking(chart: Chart, { rocking }: TunedAxis): Chart {
  if (!rocking.length) return chart;
  const values = chart.series.flatMap(({ points }) => points.map(([, value]) => value));
  const ends = [Math.min(...values), Math.max(...values), NaN];
  const marks: Series = {
    label: 'Rocking, left out',
    look: 3,
    points: rocking.flatMap(({ frequency }) => ends.map((value) => [frequency, value] as const)),
  };
  return { ...chart, series: [...chart.series, marks] };
}

function axisCharts(model: TunedAxis): Chart[] {
  const name = modelName(model) + (model.bed ? ' against the bed' : '');
  const [gain, phase] = chartsOf(name, modalModel(fittedModes(model)), model.points, model.harmonicPoints);
  const unmeasured = { ...phase, title: `${phase.title}, not measured`, series: phase.series.slice(1) };
  return [gain, model.hasPhase ? phase : unmeasured].map((chart) => withRocking(chart, model));
}

/** An SVG file with the gain and the phase of every model. */
export function tuningPlot(tuning: Tuning): string {
  const direct = tuning.models.flatMap(axisCharts);
  const crossed = namedCrossTerms(tuning.coupling).flatMap(([name, { modes, points }]) =>
    chartsOf(name, modalModel(modes, 0), points),
  );
  return lineCharts([...direct, ...crossed], 2).text;
}
