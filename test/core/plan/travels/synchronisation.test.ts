import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import {
  delayedCrossing,
  fastestStroke,
  fastestSynchronisation,
  totalSeconds,
} from '../../../../src/core/plan/travels/synchronisation.js';
import { expectNear } from '../../../support/near.js';
import { between, instants } from './support.js';

// The paper's results are plots, so these figures are recomputed from its parameters.
describe('the gearbox of Lu, Tian and Onori', () => {
  const drive = { maxAccel: 400 / 1.0025, period: (2 * Math.PI) / 30 };
  const shift = { inertia: 2.49e-5, damping: 1.5e-4, maxForce: 0.8, maxSpeed: 250 };
  const gap = 24.15072 - 8.16021;
  const secondsFrom = (offset, rpm) =>
    totalSeconds(fastestSynchronisation({ ...drive, offset, speed: (rpm * Math.PI) / 30 }));

  test.each([
    [-209.47, 0.056126, 0.060549, 0.054976, 0.00884],
    [-310, 0.085782, 0.082467, 0.081361, 0.00621],
  ])(
    'lines up its teeth from %d rpm within 15 ms of matching speed',
    (rpm, level, offset, speedOnly, extra) => {
      expect(secondsFrom(0, rpm)).toBeCloseTo(level, 6);
      expect(secondsFrom(0.1, rpm)).toBeCloseTo(offset, 6);
      const worst = Math.max(...instants(drive.period, 2000).map((start) => secondsFrom(start, rpm)));
      expect(worst - speedOnly).toBeCloseTo(extra, 4);
    },
  );

  test('throws the sleeve in 137 ms', () => {
    const { accelSeconds, cruiseSeconds, brakeSeconds } = fastestStroke(shift, 32.31093);
    expect(accelSeconds).toBeCloseTo(0.0079695, 7);
    expect(brakeSeconds).toBeCloseTo(0.0076044, 7);
    expect(accelSeconds + cruiseSeconds + brakeSeconds).toBeCloseTo(0.137028, 6);
  });

  test('does not reach top speed on a short throw', () => {
    const { cruiseSeconds, peakSpeed } = fastestStroke(shift, -0.1);
    expect(cruiseSeconds).toBe(0);
    expectNear(peakSpeed, Math.sqrt((0.1 * 0.8) / 2.49e-5), 1e-4);
  });

  test('holds the sleeve back in the second case only, as published', () => {
    expect(delayedCrossing(shift, gap, secondsFrom(0, -209.47))).toBeUndefined();
    const crossing = delayedCrossing(shift, gap, secondsFrom(0, -310));
    const points = crossing.sample(200);
    expectNear(points[0].input, -0.073743, 1e-4);
    expectNear(points[200].input, 0.148743, 1e-4);
    expectNear(Math.min(...points.map(({ state }) => state[1])), 154.72, 1e-4);
    expectNear(crossing.cost / 2, 2.09677e-4, 1e-4);
  });
});

describe('from any state', () => {
  const tasks = fc.record({
    offset: between(-3, 3),
    speed: between(-20, 20),
    maxAccel: between(50, 900),
    maxDecel: between(50, 900),
    maxSpeed: between(20, 40),
  });

  test('offset and speed reach zero together, within the speed limit', () => {
    fc.assert(
      fc.property(tasks, (task) => {
        let { offset, speed } = task;
        for (const { seconds, accel } of fastestSynchronisation(task)) {
          offset += seconds * (speed + (accel * seconds) / 2);
          speed += accel * seconds;
          expect(seconds).toBeGreaterThan(-1e-12);
          expect(Math.abs(speed)).toBeLessThan(task.maxSpeed + 1e-9);
        }
        expect(Math.hypot(offset, speed)).toBeLessThan(1e-9);
      }),
    );
  });

  test('no other tooth is met sooner', () => {
    fc.assert(
      fc.property(tasks, (task) => {
        const each = instants(40, 80).map((shift) =>
          totalSeconds(fastestSynchronisation({ ...task, offset: task.offset + shift - 20 })),
        );
        expect(totalSeconds(fastestSynchronisation({ ...task, period: 0.5 }))).toBeCloseTo(
          Math.min(...each),
          6,
        );
      }),
    );
  });
});

test('limits that cannot be met are refused', () => {
  expect(() => fastestSynchronisation({ offset: 1, speed: 3, maxAccel: 1, maxSpeed: 2 })).toThrow(/limit/);
  expect(() => fastestStroke({ inertia: 1, damping: 1, maxForce: 1, maxSpeed: 2 }, 1)).toThrow(/top speed/);
});
