import fc from 'fast-check';
import { expect, test } from 'vitest';
import { lagSeconds, outflow, storedMm } from '../../../src/core/model/extruder.js';

const TERMS = { linear_advance: 0.02, nonlinear_offset: 0.1, linearization_velocity: 2, time_offset: 0 };
const STEP = 0.0005;
const melts = fc.record({
  model: fc.constantFrom('tanh', 'recipr'),
  linear_advance: fc.constantFrom(0, 0.01, 0.5),
  nonlinear_offset: fc.constantFrom(0.02, 0.15, 1),
  linearization_velocity: fc.constantFrom(0.05, 1, 10),
  time_offset: fc.constantFrom(0, 0.002, -0.001),
});

test('the stored filament is what Kalico’s two models add', () => {
  expect(storedMm({ ...TERMS, model: 'tanh' }, 3)).toBeCloseTo(0.06 + 0.1 * Math.tanh(1.5), 12);
  expect(storedMm({ ...TERMS, model: 'recipr' }, 3)).toBeCloseTo(0.06 + 0.1 * (1 - 1 / 2.5), 12);
});

test('the lag is the slope of the stored filament', () => {
  fc.assert(
    fc.property(melts, fc.integer({ min: -500, max: 3000 }), (melt, hundredths) => {
      const flow = hundredths / 100;
      const slope = (storedMm(melt, flow + 1e-7) - storedMm(melt, flow - 1e-7)) / 2e-7;
      expect(lagSeconds(melt, flow)).toBeCloseTo(slope, 3);
    }),
  );
});

test('a motor that is driven as Kalico drives it gives the wanted plastic', () => {
  fc.assert(
    fc.property(melts, (melt) => {
      const flowAt = (t) => (t < 0.1 ? 0 : 3 - 3 * Math.cos(20 * (t - 0.1)));
      const dueAt = (t) => (t < 0.1 ? 0 : 3 * (t - 0.1) - 0.15 * Math.sin(20 * (t - 0.1)));
      const times = new Float64Array(1000).map((_, k) => k * STEP);
      const motor = times.map(
        (t) => dueAt(t + melt.time_offset) + storedMm(melt, flowAt(t + melt.time_offset)),
      );
      const plastic = outflow(melt, motor, STEP, new Float64Array(times.length));
      expect(Math.max(...plastic.map((mm, k) => Math.abs(mm - dueAt(times[k]))))).toBeLessThan(5e-4);
    }),
    { numRuns: 30 },
  );
});
