import fc from 'fast-check';
import { expect, test } from 'vitest';
import { magnitude, subtract } from '../../../src/core/math/complex.js';
import { compareVibration } from '../../../src/calibrate/checks/cross-vibration.js';
import { correctionFor, withCorrection } from '../../../src/calibrate/checks/update-axes.js';
import { frequencyResponse } from '../../../src/core/model/axis-model.js';
import { parseProfile } from '../../../src/profile/load.js';
import { machineModelAt } from '../../../src/core/model/machine-model.js';
import { printerProfile } from '../../support/files.js';

const modes = (frequency, share = 1) => ({ modes: [{ frequency, damping: 0.1, share }] });
const TALL = printerProfile('bedslinger', {
  heights: [
    { z: 0, y: modes(33) },
    { z: 100, y: modes(28) },
  ],
  coupling: { x_from_y: modes(31, 0.1), y_from_x: modes(50, 0.1) },
});

test('a shift moves the whole response of one axis, however its model is written', () => {
  const profiles = fc.constantFrom(printerProfile('duan-i3'), printerProfile('sv08'), TALL);
  fc.assert(
    fc.property(
      profiles,
      fc.integer({ min: 80, max: 120 }),
      fc.constantFrom(0, 100),
      (profile, percent, z) => {
        const shift = percent / 100;
        const updated = parseProfile({ ...profile, ...withCorrection(profile, 'y', { shift }, 'shift') });
        const [before, after] = [profile, updated].map((each) => machineModelAt(each, z));
        expect([after.x, after.yFromX]).toEqual([before.x, before.yFromX]);
        for (const part of ['y', 'xFromY'].filter((name) => before[name]))
          for (const hz of [10, 30, 60]) {
            const error = subtract(
              frequencyResponse(after[part], hz * shift),
              frequencyResponse(before[part], hz),
            );
            expect(magnitude(error)).toBeLessThan(0.02);
          }
      },
    ),
    { numRuns: 30 },
  );
});

test.each([
  ['x', 0.1, 0.02, 'shift'],
  ['x', 0.3, 0.25, 'shift'],
  ['x', 0.3, 0.05, 'refit'],
  ['x', 0.9, 0.5, 'none'],
  ['y', 0.3, 0.05, 'shift'],
  ['y', 0.6, 0.05, 'none'],
])(
  '%s, off by %f when shifted and %f when refitted, gets the correction "%s"',
  (axis, residual, fresh, wanted) => {
    expect(correctionFor(TALL, axis, { residual, fresh: { residual: fresh } })).toBe(wanted);
  },
);

test.each([
  [10, 5, 1, 'better'],
  [10, 5, 9, 'no measurable gain'],
  [10, 9.5, 0.1, 'no measurable gain'],
  [10, 10.5, 0.1, 'no measurable gain'],
  [10, 12, 1, 'worse'],
])('%f µm against %f with a noise floor of %f is "%s"', (shaper, unring, noise, verdict) => {
  const [today, ours] = [shaper, unring].map((measured) => ({ measured, onFlats: measured, noise }));
  expect(compareVibration(today, ours)).toBe(verdict);
});

test('sharper corners make up for more ripple only while nobody could see it', () => {
  const shaper = { measured: 10, onFlats: 1, noise: 0.5 };
  const verdicts = [2.5, 4].map((onFlats) => compareVibration(shaper, { measured: 4, onFlats, noise: 0.5 }));
  expect(verdicts).toEqual(['better', 'worse']);
});
