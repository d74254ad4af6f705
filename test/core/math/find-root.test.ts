import { expect, test } from 'vitest';
import { findRoot } from '../../../src/core/math/find-root.js';

test.each([
  [(x) => x * x - 2, Math.SQRT2],
  [(x) => 5 - Math.exp(3 * x), Math.log(5) / 3],
  [(x) => Math.cbrt(x - 0.3), 0.3],
])('finds the root inside a bracket, case %#', (f, root) => {
  expect(findRoot(f, 0, 4, 1e-12)).toBeCloseTo(root, 10);
});

test('gives the nearer end when there is no root', () => {
  expect(findRoot((x) => x - 7, 0, 4, 1e-12)).toBe(4);
});
