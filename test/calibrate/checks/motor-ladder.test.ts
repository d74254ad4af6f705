import fc from 'fast-check';
import { expect, test } from 'vitest';
import { StepAudit } from '../../../src/calibrate/checks/lost-steps.js';
import {
  climb,
  confirmedLimits,
  drivesOf,
  accelLevels,
  strokePath,
  strokeReach,
} from '../../../src/calibrate/checks/motor-ladder.js';
import { noiseSource } from '../../support/stand-in/simulated-axes.js';

const MIXES = {
  cartesian: [
    [1, 0],
    [0, 1],
  ],
  corexy: [
    [1, 1],
    [1, -1],
  ],
};
const dot = (a, b) => a[0] * b[0] + a[1] * b[1];
const levelsFrom = (max_accel, options) =>
  accelLevels({ printer: { max_accel } }, { speed: 300, ...options });

/** A machine whose overloaded motor stands still until the head next turns back. */
async function climbOn(kinematics, limits, travel = 220) {
  const mixes = MIXES[kinematics];
  const at = [0, 0];
  let furthest = 0;
  const results = await climb(drivesOf(kinematics), levelsFrom(3000), {
    async run(direction, accel) {
      const { legs } = strokePath(direction, strokeReach(travel), { speed: 300, accel });
      legs.forEach(({ to }, i) => {
        const from = legs[i - 1]?.to ?? [0, 0];
        mixes.forEach((mix, m) => {
          const stalls = i % 3 < 2 && Math.abs(dot(mix, direction)) * accel > limits[m];
          if (!stalls) at[m] += dot(mix, to) - dot(mix, from);
        });
        const place = [0, 1].map(
          (a) => (mixes[0][a] * at[0] + mixes[1][a] * at[1]) / dot(mixes[0], mixes[0]),
        );
        furthest = Math.max(furthest, ...place.map(Math.abs));
      });
      return { speed: 300, accel };
    },
    async findLosses(watched) {
      const losses = at.splice(0, 2, 0, 0).map((mm, m) => [`stepper_${'xy'[m]}`, Math.abs(mm) / 0.2]);
      return Object.fromEntries(losses.filter(([name, steps]) => watched(name) && steps > 2));
    },
  });
  return { limits: confirmedLimits(results, 300), furthest };
}

test('the figure is below the limit, and within 35% of it', () => {
  const limit = fc.integer({ min: 4300, max: 24_000 });
  return fc.assert(
    fc.asyncProperty(limit, limit, async (a, b) => {
      const { max_x_accel: x, max_y_accel: y } = (await climbOn('cartesian', [a, b])).limits;
      const both = (await climbOn('corexy', [a, b])).limits.max_accel;
      for (const part of [x / a, y / b, (both * Math.SQRT2) / Math.min(a, b)]) {
        expect(part).toBeLessThanOrEqual(0.8);
        expect(part).toBeGreaterThan(0.65);
      }
    }),
  );
});

test('the head stays within its travel even if a motor loses whole strokes', () => {
  const limit = fc.integer({ min: 1500, max: 6000 });
  return fc.assert(
    fc.asyncProperty(
      fc.constantFrom('cartesian', 'corexy'),
      fc.tuple(limit, limit),
      fc.integer({ min: 100, max: 500 }),
      async (kinematics, limits, travel) => {
        expect((await climbOn(kinematics, limits, travel)).furthest).toBeLessThanOrEqual(travel / 2 - 4.9);
      },
    ),
    { numRuns: 400 },
  );
});

test('the steps start at what the owner uses, but not at a huge max_accel, and end where they are told to', () => {
  expect(levelsFrom(3000).slice(0, 2)).toEqual([3000, 3450]);
  expect(levelsFrom(40_000)[0]).toBe(7000);
  expect(levelsFrom(3000, { from: 4000, to: 5000 })).toEqual([4000, 4600, 5000]);
  expect(levelsFrom(3000, { to: 2000 })).toEqual([2000]);
  expect(levelsFrom(3000, { speed: 100 }).at(-1)).toBeLessThan(levelsFrom(3000).at(-1) / 3);
});

test.each([
  [0.1, 4],
  [0.6, 4],
  [1.5, 8],
])(
  'homing that scatters by %f steps seldom passes for a slip, or hides a loss of %i',
  async (scatter, loss) => {
    const gaussian = noiseSource();
    let [alarms, found] = [0, 0];
    for (let trial = 0; trial < 200; trial++) {
      let lost = 0;
      const audit = await StepAudit.start(
        async () => ({ x: 77 + lost + scatter * gaussian() }),
        scatter > 0.5,
      );
      const slipped = async () => 'x' in (await audit.findLosses(() => true));
      for (let level = 0; level < 5; level++) alarms += await slipped();
      lost = trial % 2 ? loss : -loss;
      found += await slipped();
    }
    expect(alarms).toBeLessThan(10);
    expect(found).toBeGreaterThan(196);
  },
);
