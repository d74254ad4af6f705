import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import * as methods from '../../src/methods.js';
import { expectNear } from '../support/near.js';
import { errors, peak, quintic, sampled } from './inverses/signals.js';

const slope = (signal, step) =>
  signal.map((value, k) => ((signal[k + 1] ?? value) - (signal[k - 1] ?? value)) / (2 * step));
function integral(signal, step) {
  let total = 0;
  return signal.map((value) => (total += value * step));
}
const averaged = (signal, samples) => {
  const sums = integral(signal, 1 / samples);
  return sums.map((sum, k) => sum - (sums[k - samples] ?? 0));
};

describe('a screw and a linear motor on one table', () => {
  // The drive of Duan and Okwudire. Their 15 mm move starts here after 0.1 s of rest.
  const drive = {
    screw: { mass: 616.2, friction: 44.8, motorConstant: 380.8 },
    linear: { mass: 46.3, friction: 83.3, motorConstant: 21 },
    stiffness: 3.1469e6,
    damping: 5777.2,
  };
  const stepSeconds = 1 / 30000;
  const speed = [300, 200, 90].reduce(
    averaged,
    sampled(15000, (k) => (k >= 3000 && k < 7500 ? 0.1 : 0)),
  );
  const motion = { speed, accel: slope(speed, stepSeconds), stepSeconds };
  const heat = (forces) => Object.values(methods.heatOf(drive, forces, stepSeconds));
  const total = (forces) => heat(forces)[0] + heat(forces)[1];

  test('become stable at the published bias', () => {
    expectNear(methods.leastStableBias(drive), 30.252, 1e-4);
    expect(() => methods.causalForces(drive, motion, 30)).toThrow(/well over 30.3/);
  });

  test('make the published heat', () => {
    expectNear(heat(methods.rigidBodyForces(drive, motion)), [3.967, 7.398], 0.003);
    const ringing = methods.causalForces(drive, motion, 30.3);
    expectNear(
      heat({ screw: ringing.screw.slice(0, 9000), linear: ringing.linear.slice(0, 9000) }),
      [27.918, 24.358],
      0.003,
    );
    const [good, better] = [1000, 10000].map((bias) => total(methods.causalForces(drive, motion, bias)));
    expectNear(good, 3.243, 0.002);
    expect(good - better).toBeCloseTo(0.03, 2);
  });

  test('make 15% less still with preview', () => {
    expectNear(heat(methods.leastHeatForces(drive, motion)), [2.594, 0.157], 0.005);
  });

  test.each([
    ['rigidBodyForces', undefined],
    ['causalForces', 1000],
    ['leastHeatForces', undefined],
  ])('move the table as asked under %s', (name, bias) => {
    const forces = methods[name](drive, motion, bias);
    let [stretch, screwSpeed, tableSpeed] = [0, 0, 0];
    const reached = speed.map((_, k) => {
      const spring = drive.stiffness * stretch + drive.damping * (screwSpeed - tableSpeed);
      screwSpeed +=
        (stepSeconds * (forces.screw[k] - spring - drive.screw.friction * screwSpeed)) / drive.screw.mass;
      tableSpeed +=
        (stepSeconds * (forces.linear[k] + spring - drive.linear.friction * tableSpeed)) / drive.linear.mass;
      stretch += stepSeconds * (screwSpeed - tableSpeed);
      return tableSpeed;
    });
    expect(peak(errors(reached, speed))).toBeLessThan(0.005 * peak(speed));
  });
});

describe('a fast stage on a gantry', () => {
  const STEP = 1e-4;
  // A 10 mm zigzag at 200 mm/s and 20000 mm/s², which takes 60 ms each way.
  const zigzag = integral(
    averaged(
      sampled(24000, (k) => (k % 600 < 500 ? 200 : 0) * (k % 1200 < 600 ? 1 : -1)),
      100,
    ),
    STEP,
  );

  test.each([
    [5, 1475, 4.47],
    [10, 8808, 1.86],
    [20, 14915, 0.39],
  ])('trades stroke for gantry acceleration at %i Hz', (cornerHz, accel, strokeMm) => {
    const { gantry, stage } = methods.splitAtFrequency(zigzag, STEP, cornerHz);
    const steady = (signal) => peak(signal.slice(9000, 15000));
    expectNear([steady(slope(slope(gantry, STEP), STEP)), steady(stage)], [accel, strokeMm], 0.01);
  });

  test('adds up to the path and uses the stroke that it is given, but no more', () => {
    fc.assert(
      fc.property(fc.integer({ min: 20, max: 200 }), fc.constantFrom(0.05, 0.5, 2), (distance, strokeMm) => {
        const path = sampled(1500, (k) => 100 + distance * quintic((k - 600) / 300));
        const { gantry, stage } = methods.splitWithinStroke(path, 0.001, strokeMm);
        expect(peak(path.map((position, k) => gantry[k] + stage[k] - position))).toBeLessThan(1e-12);
        expect(peak(stage)).toBeLessThanOrEqual(strokeMm);
        expect(peak(stage)).toBeGreaterThan(0.99 * strokeMm);
      }),
      { numRuns: 10 },
    );
  });

  test('says when the stroke or the corner cannot be had', () => {
    expect(() => methods.splitWithinStroke(zigzag, STEP, 0)).toThrow(/stroke of at least/);
    expect(() => methods.splitAtFrequency(zigzag, STEP, NaN)).toThrow(/corner frequency/);
  });
});
