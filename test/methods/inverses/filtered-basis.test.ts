import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import * as methods from '../../../src/methods.js';
import { testMove } from '../../../src/methods/inverses/test-move.js';
import { expectNear } from '../../support/near.js';
import { errors, peak, rms, sampled } from './signals.js';

const { blockPulseBasis, bSplineBasis, cosineBasis, filteredBasisCommand } = methods;

// The test plant of Ramani and others: a pole at 0.5, unit steady gain, and a zero that cannot be cancelled.
const factored = (zero) => ({
  zeros: [{ re: zero, im: 0 }],
  poles: [{ re: 0.5, im: 0 }],
  gain: 0.5 / (1 - zero),
});
const plant = (zero) => (command) => {
  let y = 0;
  return command.map((u, k) => (y = 0.5 * y + factored(zero).gain * (u - zero * (command[k - 1] ?? 0))));
};

// Their target: a pseudo-random binary acceleration, integrated twice.
const signs = Array(7).fill(-1);
while (signs.length < 98) signs.push(signs.at(-1) * signs.at(-7));
const target = new Float64Array(101);
for (let k = 3; k <= 100; k++) target[k] = 2 * target[k - 1] - target[k - 2] + 0.001 * signs[k - 3];

const errorOf = (zero, command) => rms(errors(plant(zero)(command), target));
const fitError = (zero, basis) => errorOf(zero, filteredBasisCommand(plant(zero), basis, target));

describe('filtered basis functions', () => {
  test.each([
    [2, 5.2e-3, 2.49e-4],
    [1.001, 1.72e-1, 1.12e-2],
    [-1, 2.71e-4, 2.24e-4],
  ])('leave the published errors with a zero at %f', (zero, blockPulse, cosine) => {
    expectNear(fitError(zero, blockPulseBasis(101, 51)), blockPulse, 0.01);
    expectNear(fitError(zero, cosineBasis(101, 51)), cosine, 0.01);
  });

  test.each([1.001, -1])('are exact with a full basis and a zero at %f', (zero) => {
    for (const basis of [blockPulseBasis, cosineBasis])
      expect(fitError(zero, basis(101, 101))).toBeLessThan(1e-12);
  });

  test('refuse a full basis whose filtered members lose rank', () => {
    expect(() => fitError(2, cosineBasis(101, 101))).toThrow(/no effect on the output/);
  });

  test('are exact there too if, as published, every filter starts from a state of 0.001', () => {
    const started = (command) => plant(2)(command).map((y, k) => y + 0.75e-3 * 0.5 ** k);
    const command = filteredBasisCommand(started, blockPulseBasis(101, 101), target);
    const weights = command.reduce((sum, weight) => sum + weight);
    const fromThatState = plant(2)(command).map((y, k) => y + weights * 0.75e-3 * 0.5 ** k);
    expect(rms(errors(fromThatState, target))).toBeLessThan(1e-12);
    expectNear(errorOf(2, command), 8.53e-5, 0.01);
  });

  test('cost more command for more cosines', () => {
    const gain = (count) => {
      const basis = cosineBasis(101, count);
      const columns = [...target].map((_, i) =>
        filteredBasisCommand(
          plant(2),
          basis,
          sampled(101, (k) => +(k === i)),
        ),
      );
      return peak(sampled(101, (k) => columns.reduce((sum, column) => sum + Math.abs(column[k]), 0)));
    };
    expectNear([gain(26), gain(51)], [9.107, 28.05], 0.001);
  });

  test('leave an error orthogonal to every filtered member, which never grows with more cosines', () => {
    fc.assert(
      fc.property(fc.constantFrom(2, 1.001, -1, 0.3), fc.integer({ min: 1, max: 40 }), (zero, count) => {
        const basis = cosineBasis(101, count);
        const left = errors(plant(zero)(filteredBasisCommand(plant(zero), basis, target)), target);
        for (const member of basis.map(plant(zero)))
          expect(Math.abs(member.reduce((sum, value, k) => sum + value * left[k], 0))).toBeLessThan(1e-9);
        expect(fitError(zero, cosineBasis(101, count + 1))).toBeLessThanOrEqual(rms(left) + 1e-15);
      }),
      { numRuns: 20 },
    );
  });

  test.each([
    [20, 71.7],
    [10, 22.3],
    [5, 3.5],
  ])('follow a trapezoid on a 40 Hz mode with B-spline knots %i ms apart', (knotMs, errorUm) => {
    const w = 80 * Math.PI;
    const held = methods.heldSystem(
      [[methods.axisModel({ numerator: [w * w], denominator: [1, 0.2 * w, w * w] })]],
      0.001,
    );
    const respond = (command) => methods.simulate(held, [command])[0];
    const move = testMove({ speed: 300, accel: 10000, distance: 20 });
    const path = sampled(401, (k) => move(k / 1000 - 0.1)[0]);
    const command = filteredBasisCommand(respond, bSplineBasis(401, 400 / knotMs + 5), path);
    expectNear(1000 * peak(errors(respond(command), path)), errorUm, 0.02);
  });

  test('have B-splines that sum to one everywhere', () => {
    const basis = bSplineBasis(57, 11, 3);
    for (let k = 0; k < 57; k++) expect(basis.reduce((sum, member) => sum + member[k], 0)).toBeCloseTo(1, 12);
  });

  test('refuse sizes that do not fit', () => {
    expect(() => cosineBasis(10, 11)).toThrow(/Ask for 1 to 10/);
    expect(() => bSplineBasis(100, 5)).toThrow(/6 or more/);
    expect(() => filteredBasisCommand(plant(2), cosineBasis(50, 5), target)).toThrow(/as long as the target/);
  });
});

describe('the approximate inverses', () => {
  const inverseError = (inverse, zero) => errorOf(zero, inverse(factored(zero), target).command);

  test.each([
    ['npzIgnoreCommand', [2, 1.001, -1], [2.101e-2, 10.52, 5.253e-3]],
    ['zpetcCommand', [2, 1.001, -1], [3.096e-3, 1549, 3.87e-4]],
    ['zmetcCommand', [2, 1.001], [3.121e-2, 0.998]],
  ])('%s leaves the expected errors', (name, zeros, expected) => {
    expectNear(
      zeros.map((zero) => inverseError(methods[name], zero)),
      expected,
      0.001,
    );
  });

  /** The published figures take the target to be zero on both sides of the record. */
  function seriesError(zero, terms) {
    const padded = sampled(101 + 2 * terms, (k) => target[k - terms] ?? 0);
    const { command, previewSamples } = methods.truncatedSeriesCommand(factored(zero), padded, () => terms);
    expect(previewSamples).toBe(terms);
    return rms(errors(plant(zero)(command).slice(terms), target));
  }

  test('the truncated series leaves the published errors', () => {
    expect(Math.max(seriesError(2, 50), seriesError(2, 100))).toBeLessThan(1e-12);
    expectNear([seriesError(1.001, 50), seriesError(1.001, 100)], [12.2, 4.99], 0.01);
  });

  test('say when a zero is beyond them', () => {
    expect(() => inverseError(methods.zmetcCommand, -1)).toThrow(/on the unit circle/);
    expect(() => seriesError(-1, 50)).toThrow(/on the unit circle/);
    expect(() => methods.truncatedSeriesCommand(factored(1.001), target, () => 5000)).toThrow(/5000 samples/);
    expect(() => methods.zpetcCommand({ ...factored(1), gain: 1 }, target)).toThrow(/z = 1/);
  });
});
