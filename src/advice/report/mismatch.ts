// Error against model mismatch: the charts, and where a shaper starts to win.
import type { Figures } from '../study/figures.js';
import { type ByRoute, routeEntries } from '../study/routes.js';
import type { Chart } from './line-chart.js';
import { ROUTES, signedPercent } from './wording.js';

type Curves = ByRoute<Pick<Figures, 'mismatch'>>;
type Figure = 'edge' | 'ripple';

/** In µm. Nothing smaller can be seen, and a logarithmic axis needs a floor. */
const LEAST_SHOWN = 0.1;

export function mismatchChart(curves: Curves, figure: Figure, uncertainty: number): Chart {
  return {
    title: figure === 'edge' ? 'Edge error' : 'Ripple',
    x: { label: 'Real frequencies against the model’s', range: [-15, 15], format: signedPercent },
    y: { label: 'µm RMS', log: true },
    band: { from: -100 * uncertainty, to: 100 * uncertainty, label: 'Profile’s uncertainty' },
    series: routeEntries(curves).map(([key, { mismatch }]) => ({
      label: ROUTES[key].name,
      look: ROUTES[key].look,
      points: mismatch.map((errors) => [errors.percent, Math.max(errors[figure], LEAST_SHOWN)]),
    })),
  };
}

/** Says over which mismatches a route of ours has less error than every shaper. */
export function whereOursWins(curves: Curves, key: 'gcode' | 'pulses', figure: Figure): string {
  const { mismatch } = curves[key];
  const shapers = [curves.shaper, curves.bestShaper, curves.shortSmoothing ?? curves.shaper];
  const leads = mismatch.map(
    (ours, i) => Math.min(...shapers.map((shaper) => shaper.mismatch[i][figure])) - ours[figure],
  );
  // Where the lead changes sign between sample i and its neighbour, or the end of the chart.
  const edge = (i: number, step: number): number => {
    const way = i + step in leads ? leads[i] / (leads[i] - leads[i + step]) : 0;
    return mismatch[i].percent + step * way * (mismatch[1].percent - mismatch[0].percent);
  };
  const starts = leads.flatMap((lead, i) =>
    lead > 0 && !(leads[i - 1] > 0) ? [Math.ceil(edge(i, -1))] : [],
  );
  const ends = leads.flatMap((lead, i) => (lead > 0 && !(leads[i + 1] > 0) ? [Math.floor(edge(i, 1))] : []));
  const { name } = ROUTES[key];
  if (!starts.length) return `${name}: a shaper wins at every mismatch.`;
  if (leads.every((lead) => lead > 0)) return `${name}: ahead of every shaper throughout.`;
  const ranges = starts.map((start, i) =>
    start < ends[i]
      ? `from ${signedPercent(start)} to ${signedPercent(ends[i])}`
      : `near ${signedPercent(start)}`,
  );
  return `${name}: ahead ${ranges.join(' and ')}; elsewhere a shaper wins.`;
}
