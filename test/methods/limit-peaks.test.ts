import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { limitPeaks } from '../../src/methods/limits/limit-peaks.js';

const STEP = 0.004;
const LIMITS = { velocity: 300, accel: 10000 };

/** Points from a list of [ax, ay] in mm/s², starting at `speed` along X. */
function integrate(accels, speed = 0) {
  const [x, y] = [
    [50, 50 + speed * STEP],
    [80, 80],
  ];
  for (const [ax, ay] of accels) {
    x.push(2 * x.at(-1) - x.at(-2) + ax * STEP ** 2);
    y.push(2 * y.at(-1) - y.at(-2) + ay * STEP ** 2);
  }
  return [Float64Array.from(x), Float64Array.from(y)];
}

const coast = (steps) => Array(steps).fill([0, 0]);
const differences = (values) => values.slice(1).map((value, k) => (value - values[k]) / STEP);
const peak = (x, y) => Math.max(...x.map((value, k) => Math.hypot(value, y[k])));

/** Limits a command, checks everything that is promised, and returns the points' deviations. */
function limited([x, y]) {
  const [oldX, oldY] = [x.slice(), y.slice()];
  const reported = limitPeaks(x, y, STEP, LIMITS);
  const [vx, vy] = [differences(x), differences(y)];
  expect(peak(vx, vy)).toBeLessThanOrEqual(LIMITS.velocity);
  expect(peak(differences(vx), differences(vy))).toBeLessThanOrEqual(LIMITS.accel);
  const deviations = [...x.map((value, k) => Math.hypot(value - oldX[k], y[k] - oldY[k]))];
  expect([...deviations.slice(0, 2), ...deviations.slice(-2)]).toEqual([0, 0, 0, 0]);
  expect(reported).toBe(Math.max(...deviations));
  return deviations;
}

describe('limiting peaks', () => {
  test('leaves a command within the limits untouched', () => {
    expect(Math.max(...limited(integrate([[7000, 7000], ...coast(5), [-9900, 0]])))).toBe(0);
  });

  test('trims a diagonal peak that neither axis shows alone, and only near it', () => {
    const deviations = limited(integrate([...coast(20), [8000, 8000], ...coast(20)]));
    const excessMm = (Math.hypot(8000, 8000) - LIMITS.accel) * STEP ** 2;
    expect(Math.max(...deviations)).toBeLessThan(0.51 * excessMm);
    expect(deviations.filter((deviation) => deviation > 0).length).toBeLessThanOrEqual(3);
  });

  test('trims a peak of speed', () => {
    const bump = [
      [5000, 0],
      [0, 3000],
      [-5000, 0],
    ];
    expect(Math.max(...limited(integrate([...coast(20), ...bump, ...coast(20)], 285)))).toBeLessThan(0.05);
  });

  test('trims peaks in the very first and the very last step', () => {
    expect(Math.max(...limited(integrate([[12000, 0], ...coast(6), [-12000, 0]])))).toBeLessThan(0.04);
  });

  test('changes nothing when the distance cannot be covered in time', () => {
    const [x, y] = integrate([...Array(3).fill([20000, 0]), ...Array(3).fill([-20000, 0])]);
    const before = x.slice();
    expect(limitPeaks(x, y, STEP, LIMITS)).toBe(0);
    expect(x).toEqual(before);
  });

  test.each([0, 1, 2, 3, 4])('changes nothing in %i points', (length) => {
    const x = Float64Array.from({ length }, (_, k) => k ** 3);
    expect(limitPeaks(x, new Float64Array(length), STEP, LIMITS)).toBe(0);
  });

  test('brings any short burst within the limits, given room', () => {
    const accel = fc.integer({ min: -10000, max: 10000 });
    const burst = fc.array(fc.tuple(accel, accel), { minLength: 1, maxLength: 3 });
    fc.assert(
      fc.property(burst, fc.integer({ min: 0, max: 220 }), (accels, speed) => {
        const undo = accels.map(([ax, ay]) => [-ax, -ay]);
        const deviations = limited(integrate([...coast(40), ...accels, ...undo, ...coast(40)], speed));
        expect(Math.max(...deviations)).toBeLessThan(0.5);
      }),
    );
  });
});
