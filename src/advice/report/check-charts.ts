// The plot of `unring check`: the nozzle's path across the line, and each axis against its model.
import type { SideTrace } from '../../calibrate/checks/cross-vibration.js';
import { type AxisModel, frequencyResponse } from '../../core/model/axis-model.js';
import type { Points } from '../../calibrate/sweeps/response-points.js';
import { bodeCharts } from './bode-charts.js';
import { type Chart, type Series, lineCharts } from './line-chart.js';
import { ROUTES } from './wording.js';

interface RouteTraces {
  name: string;
  look: number;
  traces: readonly SideTrace[];
}

interface AxisCurves {
  name: string;
  points: Points;
  model: AxisModel;
}

/** A gap parts each side from the next. */
const line = (traces: readonly SideTrace[], key: 'measured' | 'predicted'): Series['points'] =>
  traces.flatMap((trace) => [
    ...Array.from(trace[key], (microns, k) => [trace.alongMm[k], microns] as const),
    [NaN, NaN] as const,
  ]);

function axisChart({ name, points, model }: AxisCurves): Chart {
  const [gain] = bodeCharts(name, [
    {
      label: 'Measured now',
      dots: true,
      responses: points.map((point) => [point.frequencyHz, point.response]),
    },
    {
      label: 'The profile',
      look: ROUTES.none.look,
      responses: points.map(({ frequencyHz }) => [frequencyHz, frequencyResponse(model, frequencyHz)]),
    },
  ]);
  return gain;
}

/** An SVG image. The routes share one scale. */
export function checkPlot(routes: readonly RouteTraces[], axes: readonly AxisCurves[]): string {
  const all = routes.flatMap(({ traces }) => traces);
  const largest = Math.max(
    ...all.flatMap(({ measured, predicted }) => [...measured, ...predicted].map(Math.abs)),
  );
  const reach = 10 * Math.ceil(largest / 10);
  const lapMm = Math.round(Math.max(...all.map(({ alongMm }) => alongMm[alongMm.length - 1])));
  const paths = routes.map(({ name, look, traces }): Chart => ({
    title: name,
    x: { label: 'Along the path (mm)', range: [0, lapMm] },
    y: { label: 'Across the path (µm)', range: [-reach, reach] },
    series: [
      { label: 'Measured', look, points: line(traces, 'measured') },
      { label: 'Predicted', look: ROUTES.none.look, points: line(traces, 'predicted') },
    ],
  }));
  return lineCharts([...paths, ...axes.map(axisChart)], 2).text;
}
