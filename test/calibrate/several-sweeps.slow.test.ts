import { describe, expect, it } from 'vitest';
import { buildProfile } from '../../src/calibrate/build-profile.js';
import { tuneCaptures } from '../../src/calibrate/tune-captures.js';
import { compensationDifference } from './compensation-difference.js';
import { mode, modelError, mounting, simulatedCapture } from './simulated-capture.js';

const SWEEP = { startHz: 10, endHz: 80, sampleHz: 800 };
const sweepOf = (hz, changes = {}, source?) =>
  simulatedCapture([mode(hz, 0.05, 1)], { ...SWEEP, ...changes }, source);

describe('several captures of an axis', () => {
  it('widen the uncertainty by their spread', () => {
    const { profile } = buildProfile(tuneCaptures([sweepOf(39), sweepOf(41)]));
    expect(profile.axes.x.modes).toHaveLength(1);
    expect(profile.axes.x.modes[0].frequency).toBeCloseTo(40, 0);
    expect(profile.uncertainty).toBeGreaterThan(0.03 + 0.02);
    expect(profile.uncertainty).toBeLessThan(0.1);
    expect(profile.heights).toBeUndefined();
  });

  it('give nearly the same compensation, though the table rocks differently each time', () => {
    const axis = [mode(48, 0.05, 0.7), mode(66, 0.07, 0.25)];
    const [first, second] = [mode(17, 0.07, 0.03), mode(23, 0.06, 0.06)].map((table, seed) => {
      const capture = simulatedCapture([table, ...axis], { ...SWEEP, noise: 600, seed });
      return tuneCaptures([capture]).models[0];
    });
    expect(compensationDifference(first.modes, second.modes)).toBeLessThan(0.06);
  });

  it('give a model for each height', () => {
    const moving = { sweepingAccel: 400 };
    const captures = [
      sweepOf(26, moving, 'raw_data_x_90.000_90.000_200.000_a.csv'),
      { ...sweepOf(30, moving), z: 10 },
    ];
    const { profile } = buildProfile(tuneCaptures(captures));
    const found = profile.heights.map(({ z, x }) => [z, Math.round(x.modes[0].frequency)]);
    expect(found).toEqual([
      [10, 30],
      [200, 26],
    ]);
    expect(profile.axes.x).toEqual(profile.heights[0].x);
    expect(profile.uncertainty).toBeLessThan(0.035);
  });
});

describe('coupling', () => {
  // A CoreXY machine whose two belts differ in stiffness by a fifth.
  const [low, high] = [(share) => mode(40.6, 0.05, share), (share) => mode(55.5, 0.07, share)];
  const direct = { x: [low(0.02), high(0.98)], y: [low(0.98), high(0.02)] };
  const cross = { x: [low(-0.12), high(0.12)], y: [low(-0.21), high(0.21)] };
  const couplingOf = (changes) =>
    buildProfile(
      tuneCaptures(
        ['x', 'y'].map((axis) =>
          simulatedCapture(direct[axis], { ...SWEEP, axis, cross: cross[axis], ...changes(axis) }),
        ),
      ),
    ).profile.coupling;

  it.each([
    ['upside down', { sensorAxes: mounting(2.5, 3) }],
    [
      'with X and Y swapped, under the older wave',
      {
        oldStyle: true,
        sensorAxes: [
          [0, 1, 0],
          [1, 0, 0],
          [0, 0, 1],
        ],
      },
    ],
  ])('is measured with its true sign by a sensor %s', (_, sensor) => {
    const coupling = couplingOf(() => sensor);
    expect(modelError(coupling.y_from_x.modes, cross.x, [5, 130], 0)).toBeLessThan(0.1);
    expect(modelError(coupling.x_from_y.modes, cross.y, [5, 130], 0)).toBeLessThan(0.1);
  });

  it.each([
    ['the sensor is only turned', () => ({ cross: [], sensorAxes: mounting(0.1, 0) })],
    ['it is lost in the noise', () => ({ cross: [low(0.02), high(-0.02)], noise: 1500 })],
    [
      'the sensor was moved between the sweeps',
      (axis) => ({ sensorAxes: mounting(0, axis === 'x' ? 0 : 1.5) }),
    ],
  ])('is left out when %s', (_, changes) => {
    expect(couplingOf(changes)).toBeUndefined();
  });
});
