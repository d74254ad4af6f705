import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { findRoot } from '../../../../src/core/math/find-root.js';
import { BoundedTransfer } from '../../../../src/core/plan/travels/bounded-transfer.js';
import { optimalTransfer } from '../../../../src/core/plan/travels/optimal-transfer.js';
import { advance, heldFor } from '../../../../src/core/plan/travels/transfer.js';
import { expectNear } from '../../../support/near.js';
import { between } from './support.js';

const integral = (values, duration) =>
  ((values.reduce((a, b) => a + b) - (values[0] + values.at(-1)) / 2) * duration) / (values.length - 1);

describe('the clutch of Glielmo and Vasca', () => {
  const [engine, vehicle, viscous, grip] = [0.2, 0.7753, 0.03, 0.098];
  const clutch = (torque, load) => ({
    a: [
      [-viscous / engine, 0, -grip / engine],
      [viscous / vehicle - viscous / engine, -viscous / vehicle, -grip / engine - grip / vehicle],
      [0, 0, 0],
    ],
    b: [0, 0, 1],
    drift: [torque / engine, torque / engine + load / vehicle, 0],
  });
  const heat = (states, duration) =>
    integral(
      states.map(([, slip, force]) => grip * slip * force),
      duration,
    );

  // The last three published slopes disagree with the rest of their rows, so those are recomputed.
  test.each([
    [100, 250, 4.8, 0.39, 3168, 4890, 960],
    [100, 250, 10, 0.4, 3190, 4998, 963],
    [100, 250, 20, 0.4, 3233, 5215, 970],
    [150, 150, 4.8, 0.45, 3616, 8216, 1145],
    [150, 150, 10, 0.45, 3637, 8378, 1148.9],
    [150, 150, 20, 0.46, 3678, 8698, 1156.8],
    [150, 150, 30, 0.46, 3718, 9029, 1164.7],
  ])(
    'locks soonest as published under %i + %i t against %d N m',
    (torque, rise, load, time, force, joules, slope) => {
      // A fourth state, the time, carries the rising engine torque.
      const { a, b, drift } = clutch(torque, load);
      const system = {
        a: [...a.map((row, i) => [...row, i < 2 ? rise / engine : 0]), [0, 0, 0, 0]],
        b: [...b, 0],
        drift: [...drift, 1],
      };
      const states = [[95, 95, 0, 0]];
      const lockUp = findRoot((t) => advance(heldFor(system, t), states[0], 8000)[1], 0.2, 0.6, 1e-9);
      const step = heldFor(system, lockUp / 400);
      for (let k = 0; k < 400; k++) states.push(advance(step, states[k], 8000));
      expect(Math.abs(lockUp - time)).toBeLessThan(0.01);
      expect(Math.abs(states[400][2] - force)).toBeLessThan(1);
      expect(Math.abs(heat(states, lockUp) - joules)).toBeLessThan(2);
      expect(Math.abs(advance(system, states[400], 8000)[1] + slope)).toBeLessThan(1);
    },
  );

  // Force, heat and slope as published for a horizon printed to two digits, and as recomputed for that horizon.
  test.each([
    [100, 4.8, 0.64, [1304, 4757, 308], [1308.1, 4803.3, 308.9]],
    [100, 10, 0.65, [1312, 4885, 307], [1307.5, 4930.3, 301.6]],
    [100, 20, 0.66, [1330, 5136, 304], [1320.7, 5133.7, 296.2]],
    [150, 4.8, 0.67, [1789, 8270, 363], [1793.7, 8345.3, 362.3]],
    [150, 10, 0.67, [1798, 8455, 361], [1808.6, 8450.0, 364.4]],
    [150, 20, 0.69, [1817, 8817, 359], [1800.1, 8826.5, 345.8]],
    [150, 30, 0.7, [1835, 9186, 357], [1809.9, 9120.9, 338.3]],
  ])(
    'engages gently as published under %i against %d N m',
    (torque, load, duration, published, recomputed) => {
      const system = clutch(torque, load);
      const ends = { start: [95, 95, 0], end: [undefined, 0, undefined], duration };
      const transfer = optimalTransfer({ ...system, ...ends, stateWeights: [0, 1000, 0] });
      const points = transfer.sample(500);
      const states = points.map(({ state }) => state);
      const figures = [states[500][2], heat(states, duration), -advance(system, states[500], 0)[1]];
      figures.forEach((figure, i) => {
        expectNear(figure, published[i], [0.015, 0.011, 0.055][i]);
        expectNear(figure, recomputed[i], 3e-4);
      });
      expect(states[500][1]).toBeCloseTo(0, 6);
      expect(points[500].input).toBeCloseTo(0, 4);
      const running = points.map(({ state, input }) => 1000 * state[1] ** 2 + input ** 2);
      expectNear(transfer.cost, integral(running, duration), 1e-4);
    },
  );
});

describe('a chain of three integrators', () => {
  const chain = {
    a: [
      [0, 1, 0],
      [0, 0, 1],
      [0, 0, 0],
    ],
    b: [0, 0, 1],
  };

  test('moves along the minimum-jerk quintic', () => {
    const { cost, sample } = optimalTransfer({ ...chain, start: [0, 0, 0], end: [1, 0, 0], duration: 1 });
    expect(cost).toBeCloseTo(720, 6);
    sample(10).forEach(({ state }, k) => {
      const t = k / 10;
      expect(state[0]).toBeCloseTo(10 * t ** 3 - 15 * t ** 4 + 6 * t ** 5, 9);
    });
  });

  test('gets the same energy from both solvers when the limit is far', () => {
    const state = fc.tuple(between(-5, 5), between(-5, 5), between(-5, 5));
    fc.assert(
      fc.property(state, state, between(0.1, 3), (start, end, duration) => {
        const task = { ...chain, drift: [0, 1, 0], start, end, duration };
        const inputs = new BoundedTransfer(task, duration / 400).inputs(start, end, 400, Infinity);
        const energy = inputs.reduce((sum, input) => sum + (input * input * duration) / 400, 0);
        expectNear(energy, optimalTransfer(task).cost, 1e-3);
      }),
      { numRuns: 30 },
    );
  });

  test('cannot be steered in two steps, or in no time', () => {
    expect(new BoundedTransfer(chain, 1).inputs([0, 0, 0], [1, 0, 0], 2, Infinity)).toBeUndefined();
    expect(() => optimalTransfer({ ...chain, start: [0, 0, 0], end: [1, 0, 0], duration: 0 })).toThrow(
      /duration/,
    );
  });
});

test('a transfer that spans hundreds of time constants stays accurate', () => {
  const { cost, sample } = optimalTransfer({ a: [[-200]], b: [1], start: [1], end: [1], duration: 1 });
  expect(cost).toBeCloseTo(400, 6);
  sample(100).forEach(({ state }, k) =>
    expect(state[0]).toBeCloseTo(Math.exp(-2 * k) + Math.exp(2 * k - 200), 9),
  );
});

test('a state that the input cannot reach cannot be pinned', () => {
  expect(() => optimalTransfer({ a: [[-1]], b: [0], start: [0], end: [1], duration: 1 })).toThrow(
    /cannot steer/,
  );
});
