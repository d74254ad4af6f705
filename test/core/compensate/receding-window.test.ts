import fc from 'fast-check';
import { Matrix, solve } from 'ml-matrix';
import { describe, expect, test } from 'vitest';
import { limitedPreviewCommand } from '../../../src/methods/inverses/limited-preview.js';
import { RecedingWindow, stableWindow } from '../../../src/core/compensate/inverse/receding-window.js';
import { WindowCost } from '../../../src/core/compensate/inverse/window-cost.js';
import { uniformBSpline } from '../../../src/core/math/b-spline.js';
import { polynomialProduct } from '../../../src/core/math/polynomial-algebra.js';
import { axisModel } from '../../../src/core/model/axis-model.js';
import { timeResponse } from '../../../src/core/model/time-response.js';

const KNOT = 100;
const rms = (values) => Math.sqrt(values.reduce((sum, value) => sum + value * value, 0) / values.length);

/** A quintic B-spline through H = K (q - zero) / (q - 0.5), cut to 20 samples, as Duan, Yoon and Okwudire test it. */
function publishedCost(zero) {
  const response = Array.from({ length: 20 }, (_, k) => (k ? (0.5 - zero) * 0.5 ** (k - 1) : 1));
  const gain = response.reduce((sum, value) => sum + value);
  const shape = Float64Array.from(
    polynomialProduct([...uniformBSpline(5, KNOT)], response),
    (value) => value / gain,
  );
  return { shape, cost: new WindowCost([{ weight: 1, shapes: [[shape]], tracksTarget: true }], KNOT) };
}

/** A pseudo-random acceleration of ±1e4 mm/s² at 10 kHz, integrated twice, after a rest. */
function randomTarget(samples, rest) {
  const signs = Array(7).fill(-1);
  const target = new Float64Array(samples);
  for (let k = rest; k < samples; k++) {
    signs.push(signs.at(-1) * signs.at(-7));
    target[k] = 2 * target[k - 1] - target[k - 2] + 1e-4 * signs[k - rest];
  }
  return target;
}

describe('the published test system', () => {
  test('is stable with a window of 800 samples and unstable with 500', () => {
    const { cost } = publishedCost(1.2);
    expect(new RecedingWindow(cost, 8, 2).spectralRadius()).toBeCloseTo(0.514, 2);
    expect(new RecedingWindow(cost, 5, 2).spectralRadius()).toBeCloseTo(1.563, 2);
  });

  test('gets a longer window when the first is unstable', () => {
    const window = stableWindow(publishedCost(1.2).cost, 5, 2);
    expect(window.windowKnots).toBeGreaterThan(5);
    expect(window.spectralRadius()).toBeLessThan(1);
  });

  test.each([1.2, 0.5, -1, -1.2])(
    'comes within about a tenth of full preview with its zero at %d',
    (zero) => {
      const { shape, cost } = publishedCost(zero);
      const [knots, first] = [76, cost.reachKnots];
      const target = randomTarget((knots + 8) * KNOT, 12 * KNOT);
      const limited = new Float64Array(knots + 2);
      const window = new RecedingWindow(cost, 8, 2);
      for (let at = first; at < knots; at += 2) window.slide([limited], [target], at);

      const filtered = Matrix.zeros(knots * KNOT, knots).apply(function (k, j) {
        this.set(k, j, shape[k - j * KNOT] ?? 0);
      });
      const wanted = Matrix.columnVector([...target.subarray(0, knots * KNOT)]);
      const error = (coefficients) =>
        rms(
          filtered
            .mmul(coefficients)
            .sub(wanted)
            .to1DArray()
            .slice(0, -6 * KNOT),
        );
      const ratio =
        error(Matrix.columnVector([...limited.subarray(0, knots)])) / error(solve(filtered, wanted));
      expect(ratio).toBeGreaterThan(0.99);
      expect(ratio).toBeLessThan(1.15);
    },
  );
});

describe('limitedPreviewCommand', () => {
  // 20 mm in 0.15 s, with smooth acceleration.
  const target = Float64Array.from({ length: 700 }, (_, k) => {
    const s = Math.min(Math.max((k - 200) / 150, 0), 1);
    return 50 + 20 * s ** 3 * (10 - 15 * s + 6 * s * s);
  });
  const errorOf = (model, command) =>
    rms(timeResponse(model, command, 0.001).map((value, k) => value - target[k]));

  test('cuts the error of any mode from 10 to 150 Hz at least fivefold', () => {
    const mode = fc.record({
      frequency: fc.integer({ min: 10, max: 150 }),
      damping: fc.constantFrom(0.04, 0.1, 0.3),
      share: fc.constantFrom(0.6, 1, 1.3),
    });
    fc.assert(
      fc.property(mode, (only) => {
        const model = axisModel({ modes: [only] });
        expect(errorOf(model, limitedPreviewCommand(model, target).command)).toBeLessThan(
          errorOf(model, target) / 5,
        );
      }),
      { numRuns: 15 },
    );
  });

  test.each([
    [{ numerator: [100], denominator: [1, 100] }],
    [{ numerator: [200 ** 4], denominator: polynomialProduct(...Array(4).fill([1, 200])) }],
  ])('handles real and repeated poles: %j', (axis) => {
    const model = axisModel(axis);
    expect(errorOf(model, limitedPreviewCommand(model, target).command)).toBeLessThan(0.003);
  });

  test('reads no further ahead than it says', () => {
    const model = axisModel({ modes: [{ frequency: 60, damping: 0.2, share: 1 }] });
    const { command, previewSeconds } = limitedPreviewCommand(model, target);
    const changed = limitedPreviewCommand(model, target.slice().fill(0, 600)).command;
    const unaffected = 600 - Math.ceil(1000 * previewSeconds);
    expect(unaffected).toBeGreaterThan(350);
    expect(changed.subarray(0, unaffected)).toEqual(command.subarray(0, unaffected));
  });
});
