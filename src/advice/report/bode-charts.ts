// Frequency responses as a pair of charts: gain and phase.
import { type Complex, magnitude, phase } from '../../core/math/complex.js';
import type { Chart, Series } from './line-chart.js';

export interface BodeCurve extends Omit<Series, 'points'> {
  /** In order of rising frequency. */
  responses: readonly (readonly [frequencyHz: number, response: Complex])[];
}

/** The phase in degrees, with whole turns added to keep it continuous. */
function phasePoints({ responses }: BodeCurve): Series['points'] {
  let degrees = 0;
  return responses.map(([hz, response]) => {
    const wrapped = (phase(response) * 180) / Math.PI;
    degrees = wrapped + 360 * Math.round((degrees - wrapped) / 360);
    return [hz, degrees];
  });
}

const gainPoints = ({ responses }: BodeCurve): Series['points'] =>
  responses.map(([hz, response]) => [hz, 20 * Math.log10(magnitude(response))]);

export function bodeCharts(name: string, curves: readonly BodeCurve[]): [gain: Chart, phase: Chart] {
  const chart = (title: string, label: string, pointsOf: (curve: BodeCurve) => Series['points']): Chart => ({
    title: `${name}: ${title}`,
    x: { label: 'Frequency (Hz)', log: true },
    y: { label },
    series: curves.map((curve) => ({ ...curve, points: pointsOf(curve) })),
  });
  return [chart('gain', 'Gain (dB)', gainPoints), chart('phase', 'Phase (degrees)', phasePoints)];
}
