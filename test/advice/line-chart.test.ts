import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { chartScale } from '../../src/advice/report/chart-scale.js';
import { lineCharts } from '../../src/advice/report/line-chart.js';

const chart = (series, more = {}) =>
  lineCharts([{ title: 'Gain', x: { label: 'Hz' }, y: { label: 'dB' }, series, ...more }]).text;

describe('a chart scale', () => {
  it('puts round ticks around the data', () => {
    expect(chartScale({ label: '' }, [0.3, 9.1]).ticks).toEqual([0, 2, 4, 6, 8, 10]);
    expect(chartScale({ label: '', log: true }, [6, 150]).ticks).toEqual([5, 10, 20, 50, 100, 200]);
  });

  it('holds any data, even a single value', () => {
    const values = fc.array(fc.double({ min: 1e-6, max: 1e6, noNaN: true }), { minLength: 1 });
    fc.assert(
      fc.property(values, fc.boolean(), (data, log) => {
        const scale = chartScale({ label: '', log }, data);
        for (const value of data) expect(Math.abs(scale.fraction(value) - 0.5)).toBeLessThan(0.501);
      }),
    );
  });
});

describe('a line chart', () => {
  it('keeps labels as text', () => {
    const svg = chart([{ label: '<script>"&\0', points: [] }], { title: '"><b>' });
    expect(svg).toContain('&lt;script&gt;&quot;&amp;\ufffd');
    expect(svg).not.toMatch(/<script|<b>/);
  });

  it('leaves a gap at a point that it cannot show', () => {
    const points = [1, 2, 0, NaN, 2, 1].map((y, x) => [x, y]);
    const svg = chart([{ label: 'a', points }], { y: { label: '', log: true } });
    expect(svg).toMatch(/d="(M[\d. ]+L[\d. ]+){2}"/);
    expect(svg).not.toMatch(/NaN|Infinity/);
  });
});
