// The limits are checked on the command itself. Klipper's planner would hide a breach by running late.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { InverseByHeight } from '../../../src/core/compensate/inverse/inverse-by-height.js';
import { CommandLimiter } from '../../../src/core/compensate/limits/command-limiter.js';
import { Compensator } from '../../../src/core/compensate/compensator.js';
import { Slowdowns } from '../../../src/core/compensate/target/slowdowns.js';
import { CORNERS, bead } from '../pipeline/prints.js';
import { printerProfile } from '../../support/files.js';
import { planText } from '../../support/gcode.js';

const profile = printerProfile();
const most = (list, measure) => Math.max(...list.map(measure));

/** The command for a bead that is planned at `accel`, whatever the ceiling. */
function commandFor(
  points,
  { accel = 7000, limits = '', feed = 9000, motorLimits = {}, printer = profile } = {},
) {
  const knots = [];
  const stroke = { motorLimits: { velocity: 1000, accel: 1e6, ...motorLimits }, extruder: {} };
  const { moves } = planText(`SET_VELOCITY_LIMIT ACCEL=${accel} ${limits}\n${bead(points, feed)}`, printer);
  const timedPath = [...moves.map((timed) => ({ kind: 'strokeMove', timed, stroke })), { kind: 'strokeEnd' }];
  const compensator = new Compensator(printer);
  // All are taken first, which shows that no chunk changes with the next.
  for (const { x, y, path, first, last, knotSeconds } of [...compensator.compensate(timedPath)]) {
    for (let k = first; k <= last; k++) {
      const [accelX, accelY] = [x, y].map((u) => (u[k + 1] - 2 * u[k] + u[k - 1]) / knotSeconds ** 2);
      const speed = Math.hypot(x[k] - x[k - 1], y[k] - y[k - 1]) / knotSeconds;
      const lead = Math.hypot(x[k] - path.x[k], y[k] - path.y[k]);
      knots.push({ x: x[k], y: y[k], speed, accelX, accelY, accel: Math.hypot(accelX, accelY), lead });
    }
  }
  return { knots, ...compensator.totals };
}

/** Part of a command along X, which is its own target. */
function stretchOf(x) {
  const y = new Float64Array(x.length);
  return { x, y, path: { x: x.slice(), y }, from: 10, lastKept: 40, lastChecked: 40, to: 50 };
}

const bounds = {
  motorLimits: { velocity: 100, accel: 5000 },
  area: [
    [-1, 30],
    [-1, 1],
  ],
  fit: InverseByHeight.of(profile).at(0).limitFit,
};

test('a small peak is refitted, with no loss of time', () => {
  const free = most(commandFor(CORNERS).knots, (knot) => knot.accel);
  const { knots, slowedSeconds } = commandFor(CORNERS, { motorLimits: { accel: 0.9 * free } });
  expect(most(knots, (knot) => knot.accel)).toBeLessThan(0.9 * free);
  expect(slowedSeconds).toBe(0);
});

test('a gross peak is slowed before it is refitted', () => {
  const x = Float64Array.from({ length: 60 }, (_, k) => Math.max(k - 25, 0) * 1.7 * 5000 * 0.003 ** 2);
  const slowed = [];
  const limiter = new CommandLimiter(0.003, (knots) => slowed.push(...knots) > 0);
  expect(limiter.limit(stretchOf(x), bounds)).toBe(false);
  expect(slowed).toEqual([25]);
});

test('what the refit cannot fit is slowed', () => {
  const { knots, slowedSeconds, unresolvedPeaks } = commandFor(CORNERS, { motorLimits: { velocity: 100 } });
  expect(most(knots, (knot) => knot.speed)).toBeLessThanOrEqual(100);
  expect([slowedSeconds > 0.1, unresolvedPeaks]).toEqual([true, 0]);
});

test('a command that would swing off the bed is slowed', () => {
  const bed = {
    stepper_x: { position_min: 100, position_max: 130 },
    stepper_y: { position_min: 100, position_max: 130 },
  };
  const offBed = ({ x, y }) => Math.max(100 - x, x - 130, 100 - y, y - 130);
  expect(most(commandFor(CORNERS, { printer: printerProfile('duan-i3') }).knots, offBed)).toBeGreaterThan(
    0.02,
  );
  const { knots, worstDeviationMm } = commandFor(CORNERS, { printer: printerProfile('duan-i3', bed) });
  expect([most(knots, offBed) <= 0.01, worstDeviationMm]).toEqual([true, 0]);
});

test('what the slowest pace leaves is counted, for the warning', () => {
  const limiter = new CommandLimiter(0.003, () => false);
  expect(limiter.limit(stretchOf(Float64Array.from({ length: 60 }, (_, k) => k)), bounds)).toBe(true);
  expect([limiter.unresolvedPeaks > 0, limiter.worstDeviationMm > 1]).toEqual([true, true]);
});

test.each([9, 15])(
  'a peak on the seam between two chunks is not made worse by slowing (corners at %d mm/s)',
  (corner) => {
    // Fast infill of slowly growing length, with no headroom, so that some corner falls on a seam.
    const infill = Array.from({ length: 2400 }, (_, i) => [
      20 + 0.3 * (i >> 1),
      20 + ((i + 1) & 2 ? 12 + (i >> 2) / 97 : 0),
    ]);
    const limits = `SQUARE_CORNER_VELOCITY=${corner} MINIMUM_CRUISE_RATIO=0`;
    const { knots } = commandFor(infill, { accel: 8000, limits, feed: 18000, motorLimits: { accel: 7000 } });
    expect(most(knots, (knot) => knot.accel) / 7000).toBeLessThan(1.05);
  },
);

test('wherever a slowdown is asked for, the pace carries on from the settled one without a jump', () => {
  const times = fc.array(fc.double({ min: 0, max: 0.5, noNaN: true }), { maxLength: 8 });
  fc.assert(
    fc.property(times, times, (earlier, later) => {
      const slowdowns = new Slowdowns();
      for (const seconds of earlier) slowdowns.deepen([0.8 + seconds]);
      const paceAt = (seconds) => slowdowns.pace?.(seconds) ?? 1;
      const settled = paceAt(1);
      slowdowns.settleUpTo(1);
      for (const seconds of later) while (slowdowns.deepen([1 + seconds]));
      expect(paceAt(1)).toBe(settled);
      for (let seconds = 1; seconds < 2; seconds += 0.003)
        expect(Math.abs(paceAt(seconds + 0.003) - paceAt(seconds))).toBeLessThan(0.02);
    }),
    { numRuns: 30 },
  );
});

test('any command keeps the speed and each axis’s acceleration', () => {
  const point = fc.tuple(fc.integer({ min: 100, max: 120 }), fc.integer({ min: 100, max: 120 }));
  const path = fc.uniqueArray(point, { minLength: 2, maxLength: 7, selector: String });
  const accel = fc.integer({ min: 4000, max: 16000 });
  fc.assert(
    fc.property(path, accel, accel, fc.integer({ min: 100, max: 300 }), (points, x, y, velocity) => {
      const { knots } = commandFor(points, {
        motorLimits: { velocity, accel: Math.max(x, y), axes: { x, y } },
      });
      const load = (knot) =>
        Math.max(knot.speed / velocity, Math.abs(knot.accelX) / x, Math.abs(knot.accelY) / y);
      expect(most(knots, load)).toBeLessThan(1 + 1e-9);
    }),
    { numRuns: 25 },
  );
});
