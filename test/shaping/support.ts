import fc from 'fast-check';
import { expect } from 'vitest';

/** Evenly spread numbers; fc.double favours the tiny ones. */
export const between = (least, most) =>
  fc.integer({ min: 0, max: 1e6 }).map((step) => least + ((most - least) * step) / 1e6);

/** `count` + 1 times from 0 to `duration`. */
export const instants = (duration, count = 50) =>
  Array.from({ length: count + 1 }, (_, i) => (duration * i) / count);

export function expectWithin(value, reference, relativeError) {
  expect(Math.abs(value / reference - 1), `${value} against ${reference}`).toBeLessThan(relativeError);
}
