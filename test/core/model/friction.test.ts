import fc from 'fast-check';
import { expect, test } from 'vitest';
import { axisModel, modalModel } from '../../../src/core/model/axis-model.js';
import { carriageMode, withFriction } from '../../../src/core/model/friction.js';
import { timeResponse } from '../../../src/core/model/time-response.js';

const STEP = 0.0005;
const outAndBack = (speed, samples) =>
  Float64Array.from({ length: 2 * samples }, (_, k) => speed * STEP * (samples - Math.abs(k - samples)));

test('a sliding nozzle trails the command by half the lost motion, on either side', () => {
  fc.assert(
    fc.property(
      fc.integer({ min: 25, max: 150 }),
      fc.integer({ min: 5, max: 100 }),
      fc.integer({ min: 5, max: 200 }),
      (frequency, microns, speed) => {
        const model = modalModel([{ frequency, damping: 0.1, share: 1 }]);
        const command = outAndBack(speed, 2000);
        const nozzle = timeResponse(model, withFriction(model, microns / 1000, command, STEP), STEP);
        expect(1000 * (command[1999] - nozzle[1999])).toBeCloseTo(microns / 2, 1);
        expect(1000 * (command[3999] - nozzle[3999])).toBeCloseTo(-microns / 2, 1);
      },
    ),
    { numRuns: 20 },
  );
});

test('an axis with no modes stands still until the lost motion is taken up', () => {
  const felt = withFriction(modalModel([]), 0.02, Float64Array.of(0, 0.005, 0.03, 0.02, 0), STEP);
  expect([...felt].map((mm) => Math.round(1000 * mm))).toEqual([0, 0, 20, 20, 10]);
});

test('the carriage is the mode with the largest share, however the axis is written', () => {
  const largest = { frequency: 50, damping: 0.1, share: 0.7 };
  const w = 2 * Math.PI * 50;
  for (const [axis, share] of [
    [{ modes: [{ frequency: 30, damping: 0.01, share: 0.3 }, largest] }, 0.7],
    [{ numerator: [w * w], denominator: [1, 0.2 * w, w * w] }, 1],
  ]) {
    const found = carriageMode(axisModel(axis));
    for (const [key, value] of Object.entries({ ...largest, share }))
      expect(found[key]).toBeCloseTo(value, 6);
  }
});
