// The Bode plot of a tuning: each measurement with its fit.
import { type AxisModel, frequencyResponse, modalModel } from '../model/axis-model.js';
import { namedCrossTerms } from '../tuning/fit/coupling.js';
import { analysisFrequencies } from '../tuning/measure/estimate-response.js';
import { type Points, lastHz } from '../tuning/measure/response-points.js';
import { type Tuning, modelName } from '../tuning/tune-captures.js';
import { type BodeCurve, bodeCharts } from './bode-charts.js';
import { type Chart, lineCharts } from './line-chart.js';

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

/** An SVG file with the gain and the phase of every model. */
export function tuningPlot(tuning: Tuning): string {
  const direct = tuning.models.flatMap((model) => {
    const [gain, phase] = chartsOf(
      modelName(model),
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
  const crossed = namedCrossTerms(tuning.coupling).flatMap(([name, { modes, points }]) =>
    chartsOf(name, modalModel(modes, 0), points),
  );
  return lineCharts([...direct, ...crossed], 2).text;
}
