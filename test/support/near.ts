import { expect } from 'vitest';

/** Checks a number, or each of a list, to within a fraction of the expected value. */
export function expectNear(actual, expected, fraction) {
  const [values, wanted] = [[actual].flat(), [expected].flat()];
  expect(values).toHaveLength(wanted.length);
  wanted.forEach((value, i) => {
    expect(Math.abs(values[i] / value - 1), `${values[i]} against ${value}`).toBeLessThanOrEqual(fraction);
  });
}
