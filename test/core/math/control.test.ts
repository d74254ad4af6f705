import fc from 'fast-check';
import { Matrix } from 'ml-matrix';
import { describe, expect, test } from 'vitest';
import { eigenvalues, spectralRadius } from '../../../src/core/math/eigenvalues.js';
import { solveRiccati } from '../../../src/core/math/riccati.js';
import { simulate, zeroOrderHold } from '../../../src/core/math/state-space.js';

const mass = { a: Matrix.from1DArray(2, 2, [0, 1, 0, 0]), b: Matrix.columnVector([0, 1]) };
const scalar = (value) => new Matrix([[value]]);
const gap = (matrix, values) => Math.max(...matrix.to1DArray().map((v, i) => Math.abs(v - values[i])));

describe('a sampled system', () => {
  test('matches the exact motion of a mass under a held force', () => {
    const sampled = zeroOrderHold({ ...mass, c: Matrix.rowVector([1, 0]), d: scalar(0) }, 0.1);
    const [position] = simulate(sampled, [new Float64Array(11).fill(2)]);
    position.forEach((value, k) => expect(value).toBeCloseTo((k / 10) ** 2, 12));
  });

  test('has the spectral radius of its slowest pole', () => {
    const oscillator = { ...mass, a: Matrix.from1DArray(2, 2, [0, 1, -100, -2]) };
    expect(spectralRadius(zeroOrderHold(oscillator, 0.1).a)).toBeCloseTo(Math.exp(-0.1), 12);
    expect(() => spectralRadius(scalar(NaN))).toThrow(/not finite/);
  });
});

describe('the Riccati solver', () => {
  test('gives the closed-form solution for a mass', () => {
    const p = solveRiccati(mass, Matrix.eye(2), scalar(1));
    expect(gap(p, [Math.sqrt(3), 1, 1, Math.sqrt(3)])).toBeLessThan(1e-12);
  });

  test('stabilises any controllable system', () => {
    const coefficient = fc.integer({ min: -50, max: 50 });
    fc.assert(
      fc.property(fc.tuple(coefficient, coefficient, coefficient), (lastRow) => {
        const [a, b] = [new Matrix([[0, 1, 0], [0, 0, 1], lastRow]), Matrix.columnVector([0, 0, 1])];
        const gain = b.transpose().mmul(solveRiccati({ a, b }, Matrix.eye(3), scalar(1)));
        for (const pole of eigenvalues(Matrix.sub(a, b.mmul(gain)))) expect(pole.re).toBeLessThan(0);
      }),
    );
  });

  test('refuses weights that leave a drifting state unseen', () => {
    expect(() => solveRiccati(mass, Matrix.diag([0, 1]), scalar(1))).toThrow(/No feedback gain/);
  });
});
