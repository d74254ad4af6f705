import { describe, expect, it } from 'vitest';
import { parseProfile } from '../../src/profile/load.js';
import { buildProfile } from '../../src/tuning/build-profile.js';
import { tuneCaptures } from '../../src/tuning/tune-captures.js';
import { mode, modelError, mounting, simulatedCapture } from './simulated-capture.js';

const SWEEP = { startHz: 10, endHz: 80, sampleHz: 800 };
const NOTHING = { models: [], coupling: {}, warnings: [] };
const SECTIONS = {
  printer: { kinematics: 'corexy', max_velocity: 300, max_accel: 5000 },
  input_shaper: { shaper_freq_x: 50, shaper_freq_y: 40, damping_ratio_y: 0.07 },
};

const sweepOf = (hz, changes = {}, source?) =>
  simulatedCapture([mode(hz, 0.05, 1)], { ...SWEEP, ...changes }, source);
const tuned = (axis, hz) => ({
  ...NOTHING,
  models: [{ axis, modes: [mode(hz, 0.05, 1)], residual: 0.1, spread: 0, hasPhase: true, day: '2025-06-01' }],
});

describe('several captures of an axis', () => {
  it('widen the uncertainty by their spread', () => {
    const { profile } = buildProfile(tuneCaptures([sweepOf(39), sweepOf(41)]));
    expect(profile.axes.x.modes).toHaveLength(1);
    expect(profile.axes.x.modes[0].frequency).toBeCloseTo(40, 0);
    expect(profile.uncertainty).toBeGreaterThan(0.03 + 0.02);
    expect(profile.uncertainty).toBeLessThan(0.1);
    expect(profile.heights).toBeUndefined();
  });

  it('give a model for each height', () => {
    const captures = [sweepOf(26, {}, 'raw_data_x_90.000_90.000_200.000_a.csv'), { ...sweepOf(30), z: 10 }];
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

describe('the profile', () => {
  it("is rough, and marked so, when it comes from the shaper's frequencies", () => {
    const { profile, warnings } = buildProfile(NOTHING, { sections: SECTIONS });
    expect(profile).toMatchObject({
      rough: true,
      uncertainty: 0.12,
      axes: { y: { modes: [mode(40, 0.07, 1)] } },
    });
    expect(warnings).toHaveLength(2);
  });

  it('cannot be guessed without a shaper', () => {
    expect(() => buildProfile(NOTHING, { sections: { printer: SECTIONS.printer } })).toThrow(
      /no input shaper/,
    );
  });

  it('stops being rough once each axis has been tuned in turn', () => {
    const first = buildProfile(tuned('x', 52), { sections: SECTIONS }).profile;
    const second = buildProfile(tuned('y', 42), { existing: first }).profile;
    expect([first.rough, second.rough]).toEqual([true, undefined]);
    expect(second.axes.x).toEqual(first.axes.x);
    expect(second.uncertainty).toBe(0.05);
  });

  it('keeps everything else when one axis is tuned again', () => {
    const [x, y] = [{ modes: [mode(50, 0.1, 1)] }, { numerator: [1e5], denominator: [1, 30, 1e5] }];
    const rest = {
      version: 1,
      description: 'Mine',
      ...SECTIONS,
      motors: { max_accel: 9000 },
      harmless_macros: ['BEEP'],
      coupling: { x_from_y: { modes: [mode(45, 0.1, 0.1)] } },
      uncertainty: 0.06,
    };
    const existing = {
      ...rest,
      axes: { x, y },
      heights: [
        { z: 0, x, y },
        { z: 99, x },
      ],
    };
    const expected = {
      ...rest,
      measured_on: '2025-06-01',
      axes: { x: { modes: [mode(52, 0.05, 1)] }, y },
      heights: [{ z: 0, y }],
    };
    expect(buildProfile(tuned('x', 52), { existing }).profile).toEqual(expected);
    expect(buildProfile(tuned('x', 52), { existing, sections: SECTIONS }).profile).toEqual(expected);
  });

  it('never trades a measured axis for a guess', () => {
    const existing = {
      version: 1,
      printer: SECTIONS.printer,
      axes: { x: { modes: [mode(61, 0.1, 1)] }, y: { modes: [mode(33, 0.1, 1)] } },
    };
    expect(buildProfile(NOTHING, { existing, sections: SECTIONS }).profile).toMatchObject({
      ...SECTIONS,
      axes: existing.axes,
    });
  });

  it('has cautious limits without a config, and says what to fill in', () => {
    const { profile, warnings } = buildProfile(tuned('x', 52));
    expect(parseProfile(profile).printer.max_accel).toBe(1500);
    expect(profile.motors).toBeUndefined();
    expect(warnings).toEqual([
      expect.stringMatching(/^Y .*uncompensated/),
      expect.stringMatching(/--config.*"input_shaper"/),
    ]);
  });
});
