import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import {
  NO_SHAPING,
  accelerationGain,
  applyPulses,
  shaperPulses,
} from '../../../src/core/model/input-shapers.js';
import { ownShaper } from '../../../src/core/model/own-shaper.js';
import { printerProfile } from '../../support/files.js';

const near = (values, digits) => values.map((value) => expect.closeTo(value, digits));

describe("Klipper's shapers", () => {
  // As Klipper 84104bb computes them at 40 Hz and damping 0.1; times in ms.
  test.each([
    ['zv', [0.57829, 0.42171], [0, 12.563]],
    ['mzv', [0.36513, 0.40749, 0.22738], [0, 9.422, 18.844]],
    ['zvd', [0.33441, 0.48774, 0.17784], [0, 12.563, 25.126]],
    ['ei', [0.35488, 0.453, 0.19212], [0, 12.681, 25.126]],
    ['2hump_ei', [0.25854, 0.35994, 0.27276, 0.10877], [0, 12.898, 25.205, 37.223]],
    ['3hump_ei', [0.22085, 0.27721, 0.2597, 0.16706, 0.07518], [0, 13.513, 25.701, 37.647, 49.573]],
  ])('%s has the pulses that Klipper gives it', (type, amplitudes, milliseconds) => {
    const pulses = shaperPulses(type, 40);
    expect(pulses.amplitudes).toEqual(near(amplitudes, 4));
    expect(pulses.times.map((time) => time * 1000)).toEqual(near(milliseconds, 2));
    expect(accelerationGain(pulses)).toBeCloseTo(1, 12);
  });
});

describe('applying pulses', () => {
  const step = 0.001;

  test('leaves steady motion as it is, whatever their sum and start', () => {
    const ramp = Float64Array.from({ length: 400 }, (_, k) => 3 + 0.1 * k);
    const between = (min, max) => fc.double({ min, max, noNaN: true });
    fc.assert(
      fc.property(between(2, 5), between(-1, 1), between(0, 1), between(0.001, 0.04), (a, b, start, gap) => {
        const command = applyPulses({ amplitudes: [a, b], times: [start, start + gap] }, ramp, step);
        expect(command[200]).toBeCloseTo(ramp[200], 9);
      }),
    );
  });

  test('spreads a jump around its time, first pulse first', () => {
    const jump = Float64Array.from([0, 0, 0, 0, 1, 1, 1, 1, 1]);
    const command = applyPulses({ amplitudes: [3, 1], times: [0, 4 * step] }, jump, step);
    expect([...command]).toEqual(near([0, 0, 0, 0.75, 0.75, 0.75, 0.75, 1, 1], 9));
  });
});

describe("a profile's own shaper", () => {
  const own = (input_shaper, axis) => ownShaper(printerProfile('bedslinger', { input_shaper }), axis);

  test("follows Klipper's defaults", () => {
    expect(own({ shaper_freq_x: 50 }, 'x')).toEqual({
      label: 'mzv at 50 Hz',
      pulses: shaperPulses('mzv', 50),
    });
    const both = { shaper_type: 'ei', shaper_type_y: 'zv', shaper_freq_x: 50, shaper_freq_y: 30 };
    expect(own(both, 'x').pulses).toEqual(shaperPulses('ei', 50));
    expect(own({ ...both, damping_ratio_y: 0.05 }, 'y').pulses).toEqual(shaperPulses('zv', 30, 0.05));
  });

  test('is none without a frequency', () => {
    expect(own(undefined, 'x')).toEqual({ label: 'none', pulses: NO_SHAPING });
    expect(own({ shaper_freq_x: 50 }, 'y').pulses).toBe(NO_SHAPING);
  });

  test('has no pulses if its type cannot be modelled', () => {
    const smooth = own({ shaper_type: 'smooth_mzv', smoother_freq_x: 60 }, 'x');
    expect(smooth).toEqual({ label: 'smooth_mzv at 60 Hz', pulses: undefined });
    expect(own({ shaper_type: 'custom' }, 'x').pulses).toBeUndefined();
  });
});
