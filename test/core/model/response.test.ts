import fc from 'fast-check';
import { expect, test } from 'vitest';
import { magnitude, phase } from '../../../src/core/math/complex.js';
import { axisModel, frequencyResponse, poles, scaleFrequencies } from '../../../src/core/model/axis-model.js';
import { timeResponse } from '../../../src/core/model/time-response.js';
import { PRINTERS, printerProfile } from '../../support/files.js';

test('finds the published modes of the Prusa i3', () => {
  const frequencies = poles(axisModel(printerProfile('duan-i3').axes.y))
    .filter((pole) => pole.im > 0)
    .map((pole) => Number((magnitude(pole) / 2 / Math.PI).toFixed(1)));
  expect(frequencies.sort()).toEqual([22.9, 35.2, 51.7]);
});

test('a steady sine comes out as the frequency response says, at any frequency scale', () => {
  const between = (min, max) => fc.double({ min, max, noNaN: true });
  fc.assert(
    fc.property(fc.constantFrom(...PRINTERS), between(5, 120), between(0.8, 1.2), (printer, hz, scale) => {
      const model = axisModel(printerProfile(printer).axes.y);
      const angle = (k) => 2 * Math.PI * hz * k * 1e-4;
      const command = Float64Array.from({ length: 15001 }, (_, k) => 100 + Math.sin(angle(k)));
      const gain = frequencyResponse(model, hz / scale);
      const expected = 100 + magnitude(gain) * Math.sin(angle(15000) + phase(gain));
      expect(timeResponse(scaleFrequencies(model, scale), command, 1e-4)[15000]).toBeCloseTo(expected, 2);
    }),
    { numRuns: 20 },
  );
});
