import { expect, test } from 'vitest';
import { minimise } from '../../../src/core/math/conjugate-gradient.js';

test("follows Rosenbrock's valley to its lowest point", () => {
  const valley = ([x, y]) => 100 * (y - x * x) ** 2 + (1 - x) ** 2;
  expect(minimise(valley, [-1.2, 1], 1e-6)).toEqual([expect.closeTo(1, 3), expect.closeTo(1, 3)]);
});
