import { describe, expect, test } from 'vitest';
import { BoundedTransfer } from '../../src/core/plan/travels/bounded-transfer.js';
import { fastestTransfer, phaseSensitivities } from '../../src/methods/transitions/fastest-transfer.js';
import { expectNear } from '../support/near.js';

function expectEachWithin(values, references, tolerance) {
  expect(values).toHaveLength(references.length);
  values.forEach((value, i) => expect(Math.abs(value - references[i]), `entry ${i}`).toBeLessThan(tolerance));
}

const switchTimes = (phases) =>
  phases.map((_, k) => phases.slice(0, k + 1).reduce((t, p) => t + p.seconds, 0));

describe('the voice coil of Christiansen, Maurer and Zirn', () => {
  const [slider, spring, force, inductance] = [1.03, 2400, 12, 0.002];
  const voiceCoil = ({ volts = 3, load = 0.56, ohms = 2 } = {}) => ({
    a: [
      [0, 1, 0, 0, 0],
      [-spring / slider, 0, spring / slider, 0, force / slider],
      [0, 0, 0, 1, 0],
      [spring / load, 0, -spring / load, 0, 0],
      [0, -force / inductance, 0, 0, -ohms / inductance],
    ],
    b: [0, 0, 0, 0, 1 / inductance],
    drift: [0, -2.1 / slider, 0, 0, 0],
    frictionState: 1,
    start: [0, 0, 0, 0, 0],
    end: [0.01, 0, 0.01, 0, 0],
    limit: volts,
  });
  const atThreeVolts = fastestTransfer(voiceCoil(), 0.2);

  // The paper misprints 0.102444, 0.05635593 and 0.022526.
  test('switches at the published times at 2 V', () => {
    const phases = fastestTransfer(voiceCoil({ volts: 2 }), 0.2);
    expectEachWithin(switchTimes(phases), [0.07414, 0.0820268, 0.102444, 0.11042, 0.111184], 1e-6);
    expect(phases.map((phase) => phase.inputSign)).toEqual([1, -1, 1, -1, 1]);
  });

  test('switches at the published times at 3 V, where the slider reverses', () => {
    const published = [0.0416854, 0.04800526, 0.0525894, 0.05635593, 0.0786491, 0.087859, 0.088618];
    expectEachWithin(switchTimes(atThreeVolts), published, 1e-6);
    expect(atThreeVolts.map((phase) => phase.inputSign)).toEqual([1, -1, -1, 1, 1, -1, 1]);
    expect(atThreeVolts.map((phase) => phase.speedSign)).toEqual([1, 1, -1, -1, 1, 1, 1]);
  });

  test('has the published sensitivities to the load, and the recomputed ones to resistance', () => {
    const byLoad = phaseSensitivities((load) => voiceCoil({ load }), 0.56, atThreeVolts);
    expectEachWithin(byLoad, [0.008917, -0.003495, 0.022526, 0.007321, 0.001764, 0.001446, 2.879e-7], 2e-6);
    const byOhms = phaseSensitivities((ohms) => voiceCoil({ ohms }), 2, atThreeVolts);
    expectEachWithin(byOhms, [0.010356, 0.001788, -0.003303, -0.002233, 0.000936, 0.00341, -0.000451], 2e-6);
  });

  // The first stretch is published as 0.002174, which the rest of its row contradicts.
  test.each([
    [0.09, 0.002762, 0.238127, 0.52878],
    [0.1, 0.00194, 0.150524, 0.34659],
    [0.11, 0.001594, 0.111915, 0.304],
  ])('strains its spring as published when given %d s', (duration, stretch, stretchRate, energy) => {
    const task = voiceCoil();
    const transfer = new BoundedTransfer(task, duration / 2000);
    const inputs = [...transfer.inputs(task.start, task.end, 2000, 3)];
    let state = task.start;
    const states = inputs.map((input) => (state = transfer.step(state, input)));
    const peak = (i) => Math.max(...states.map((x) => Math.abs(x[i] - x[i + 2])));
    expectNear(peak(0), stretch, 0.002);
    expectNear(peak(1), stretchRate, 0.002);
    expectNear(inputs.reduce((sum, u) => sum + u * u, 0) * (duration / 2000), energy, 1e-4);
    expect(Math.max(...inputs.map(Math.abs))).toBeLessThanOrEqual(3);
    expectEachWithin(state, task.end, 1e-7);
  });

  test('cannot be moved in less than the published time', () => {
    expect(() => fastestTransfer(voiceCoil({ volts: 2 }), 0.111)).toThrow(/allow more time/);
  });
});

test.each([
  [1, [11.861, 7.199, 4.34, 9.003]],
  [2, [19.184, 8.786, 1.438, 11.836]],
  [5, [25.092, 4.442, 7.578, 28.228]],
])('an axis that rings at 40 Hz moves %i mm and is left still after four arcs', (distance, arcsMs) => {
  const w = 2 * Math.PI * 40;
  const a = [
    [0, 1, 0, 0],
    [0, 0, 0, 0],
    [0, 0, 0, 1],
    [0, 0, -w * w, -0.2 * w],
  ];
  const task = { a, b: [0, 1, 0, -1], start: [0, 0, 0, 0], end: [distance, 0, 0, 0], limit: 5000 };
  const arcs = fastestTransfer(task, 0.2).map(({ seconds }) => 1000 * seconds);
  expectEachWithin(arcs, arcsMs, 0.001);
});
