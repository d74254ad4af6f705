import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Arc } from '../../../../src/core/plan/travels/arc.js';
import { energyOptimalMove } from '../../../../src/core/plan/travels/energy-optimal-move.js';
import { frictionRate, motorJoules } from '../../../../src/core/plan/travels/motor-energy.js';
import { SpeedProfile } from '../../../../src/core/plan/travels/speed-profile.js';
import { expectNear } from '../../../support/near.js';
import { between, instants } from './support.js';

/** Full acceleration to the cruise speed that fills the time. */
function trapezoid(distance, duration, accel) {
  const ramp = duration / 2 - Math.sqrt(duration ** 2 / 4 - distance / accel);
  const speed = accel * ramp;
  return new SpeedProfile([
    Arc.ramp(ramp, 0, speed),
    Arc.ramp(duration - 2 * ramp, speed, speed),
    Arc.ramp(ramp, speed, 0),
  ]);
}

describe('the servo of Wang et al.', () => {
  const motor = {
    mass: 7.2e-5,
    resistance: 5.06,
    force_constant: 0.2723,
    coulomb_friction: 0.637,
    viscous_friction: 1.01e-3,
  };
  const limits = { maxSpeed: 314.16, maxAccel: 13260, frictionRate: frictionRate(motor) };

  test('has the friction rate that its constants imply', () =>
    expectNear(limits.frictionRate, 55.24261, 1e-6));

  test.each([
    [1, 11.2, 0.0592 * 1.5, [], 174.795, 13.12586, 13.58108],
    [2, 11.2, 0.0592 * 1.1, [9.2609, 55.8591], 258.972, 14.39365, 14.65052],
    [3, 44.7, 0.166 * 1.05, [7.1733, 63.0205, 111.2795, 167.1267], 314.16, 52.88705, 53.47222],
  ])(
    'does task %i in the reference phases and joules',
    (_, distance, duration, switchesMs, peak, joules, plain) => {
      const move = energyOptimalMove({ distance, duration, ...limits });
      expect(move.arcs).toHaveLength(switchesMs.length + 1);
      let seconds = 0;
      switchesMs.forEach((ms, i) => expectNear(1000 * (seconds += move.arcs[i].duration), ms, 1e-4));
      expectNear(move.peakSpeed, peak, 1e-4);
      expectNear(move.accelAt(0), switchesMs.length ? 13260 : 11474.5, 1e-4);
      expectNear(motorJoules(move, motor), joules, 1e-4);
      expectNear(motorJoules(trapezoid(distance, duration, 13260), motor), plain, 1e-4);
    },
  );
});

describe('a printer axis at 300 mm/s and 10000 mm/s²', () => {
  const limits = { maxSpeed: 300, maxAccel: 10000 };
  const shortest = (mm) => (mm < 9 ? 2 * Math.sqrt(mm / 10000) : mm / 300 + 0.03);

  test.each([
    [5, 5, 3.0425e6, 6.8],
    [5, 10, 2.5529e6, 11.0],
    [5, 20, 1.9412e6, 19.1],
    [20, 5, 4.6095e6, 13.9],
    [20, 10, 3.9933e6, 18.2],
    [20, 20, 3.0752e6, 27.0],
    [100, 5, 3.3218e6, 41.3],
    [100, 10, 2.4121e6, 55.0],
    [100, 20, 1.5584e6, 67.9],
  ])('moves %i mm in %i percent more time with the reference effort', (distance, extra, effort, saving) => {
    const duration = shortest(distance) * (1 + extra / 100);
    const move = energyOptimalMove({ distance, duration, ...limits });
    expectNear(move.effort, effort, 1e-4);
    expect(100 * (1 - move.effort / trapezoid(distance, duration, 10000).effort)).toBeCloseTo(saving, 1);
  });

  test.each([5, 20])('can only be the trapezoid over %i mm in the shortest time', (distance) => {
    const duration = shortest(distance);
    const rampSeconds = Math.min(duration, 0.06);
    expectNear(energyOptimalMove({ distance, duration, ...limits }).effort, 1e8 * rampSeconds, 1e-9);
  });

  test('waits on the way rather than backing up', () => {
    const move = energyOptimalMove({ distance: 2, duration: 0.2, startSpeed: 100, endSpeed: 100, ...limits });
    expect(move.arcs.map((arc) => arc.distance)).toEqual([expect.closeTo(1), 0, expect.closeTo(1)]);
  });

  test.each([
    ['too little time', { duration: 0.09 }],
    ['too little room to brake', { distance: 1, startSpeed: 300 }],
    ['an end speed out of reach', { distance: 1, duration: 0.01, endSpeed: 200 }],
    ['an end speed over the limit', { endSpeed: 301 }],
    ['a negative distance', { distance: -1 }],
    ['a duration that is not a number', { duration: NaN }],
  ])('has no move with %s', (_, change) => {
    expect(energyOptimalMove({ distance: 20, duration: 0.2, ...limits, ...change })).toBeUndefined();
  });
});

describe('any move that can be done', () => {
  const share = fc.oneof(fc.constantFrom(0, 1), between(0, 1));
  /** A task together with one way of doing it: three ramps through random speeds. */
  const feasible = fc
    .record({
      maxSpeed: between(5, 600),
      maxAccel: between(200, 30000),
      maxDecel: between(200, 30000),
      frictionRate: fc.oneof(fc.constant(0), between(0, 3), between(0, 300)),
      speeds: fc.tuple(share, share, between(0.01, 1), share),
      spare: fc.array(fc.oneof(fc.constant(0), between(0, 1e-4), between(0, 0.3)), {
        minLength: 3,
        maxLength: 3,
      }),
    })
    .map(({ speeds: shares, spare, ...limits }) => {
      const speeds = shares.map((value) => value * limits.maxSpeed);
      const ramps = spare.map((extra, i) => {
        const change = speeds[i + 1] - speeds[i];
        const seconds = Math.max(change / limits.maxAccel, -change / limits.maxDecel) + extra;
        return Arc.ramp(seconds, speeds[i], speeds[i + 1]);
      });
      const rival = new SpeedProfile(ramps);
      const { distance, duration } = rival;
      return { rival, task: { distance, duration, startSpeed: speeds[0], endSpeed: speeds[3], ...limits } };
    })
    .filter(({ task }) => task.duration > 1e-3);

  const holds = (check) =>
    fc.assert(
      fc.property(feasible, ({ task, rival }) => check(energyOptimalMove(task), task, rival)),
      { numRuns: 2000 },
    );

  test('starts and ends in the given states', () =>
    holds((move, task) => {
      expectNear(move.duration, task.duration, 1e-7);
      expectNear(move.distanceAt(task.duration), task.distance, 1e-7);
      expect(Math.abs(move.distanceAt(0))).toBeLessThan(1e-7 * task.distance);
      expect(move.speedAt(0)).toBeCloseTo(task.startSpeed, 4);
      expect(move.speedAt(task.duration)).toBeCloseTo(task.endSpeed, 4);
    }));

  test('keeps to the limits and never backs up', () =>
    holds((move, task) => {
      const speeds = instants(task.duration).map((seconds) => move.speedAt(seconds));
      const accels = move.arcs
        .filter((arc) => arc.duration > 1e-6)
        .flatMap((arc) => [arc.startAccel, arc.endAccel]);
      expect(Math.min(...speeds)).toBeGreaterThan(-1e-6);
      expect(Math.max(move.peakSpeed, ...speeds)).toBeLessThan(task.maxSpeed * (1 + 1e-7));
      expect(Math.max(...accels)).toBeLessThan(task.maxAccel * (1 + 1e-4));
      expect(Math.min(...accels)).toBeGreaterThan(-task.maxDecel * (1 + 1e-4));
    }));

  test('costs no more than another way of doing it', () =>
    holds((move, task, rival) => {
      const cost = ({ arcs }) =>
        arcs.reduce((sum, arc) => sum + arc.effort + task.frictionRate ** 2 * arc.squaredSpeed, 0);
      // A task within rounding of the extreme trapezoid is given that trapezoid, at a slightly higher cost.
      expect(cost(move)).toBeLessThan(cost(rival) * (1 + 1e-3) + 1e-6);
    }));
});
