import { describe, expect, it } from 'vitest';
import { modelCharts } from '../../src/advice/report/page.js';
import { printerProfile } from '../support/files.js';

const axis = (frequency) => ({ modes: [{ frequency, damping: 0.05, share: 1 }] });
const peakHz = ({ points }) => Math.round(points.reduce((a, b) => (a[1] > b[1] ? a : b))[0]);

describe('the Bode plots of a profile', () => {
  it('peak at each mode, with a phase that runs on past a half turn', () => {
    expect(modelCharts(printerProfile())[0].series.map(peakHz)).toEqual([55, 33]);
    const degrees = modelCharts(printerProfile('sv08'))[1].series[1].points.map((point) => point[1]);
    expect(degrees.at(-1)).toBeLessThan(-300);
  });

  it('show the lowest and highest height, and the coupling', () => {
    const heights = [60, 50, 40].map((hz, i) => ({ z: 100 * i, x: axis(hz) }));
    const charts = modelCharts(printerProfile('bedslinger', { heights, coupling: { y_from_x: axis(45) } }));
    const peaks = [charts[0], charts[2]].flatMap(({ series }) =>
      series.map((line) => [line.label, peakHz(line)]),
    );
    expect(Object.fromEntries(peaks)).toMatchObject({ 'X at Z 0': 60, 'X at Z 200': 40, 'Y from X': 45 });
  });
});
