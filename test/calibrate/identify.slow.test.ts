import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { frequencyResponse, modalModel } from '../../src/core/model/axis-model.js';
import { analysisFrequencies } from '../../src/calibrate/sweeps/estimate-response.js';
import { fitModes } from '../../src/calibrate/fit/fit-modes.js';
import { identifyCapture } from '../../src/calibrate/fit/identify.js';
import { ALIGNED, ModeProblem } from '../../src/calibrate/fit/mode-problem.js';
import { mode, modelError, mounting, simulatedCapture } from './simulated-capture.js';

const THREE = [mode(52, 0.04, 0.5), mode(60, 0.04, 0.3), mode(105, 0.03, 0.2)];
const ONE = [mode(40, 0.05, 1)];
const SHORT = { startHz: 10, endHz: 70, sampleHz: 800 };

const identify = (modes, changes, knowledge?) => identifyCapture(simulatedCapture(modes, changes), knowledge);
const exactPoints = (modes) =>
  analysisFrequencies(5, 135).map((frequencyHz) => ({
    frequencyHz,
    response: frequencyResponse(modalModel(modes), frequencyHz),
  }));

describe('a simulated sweep', () => {
  it('separates 52, 60 and 105 Hz through noise, slow sweeping and a tilted, unsteady sensor', () => {
    const sensor = { noise: 800, scale: 0.9, wander: 0.05, sensorAxes: mounting(0.7, 2) };
    const found = identify(THREE, { ...sensor, sweepingAccel: 400 });
    expect(found.modes).toHaveLength(3);
    found.modes.forEach(({ frequency }, i) =>
      expect(Math.abs(frequency / THREE[i].frequency - 1)).toBeLessThan(0.01),
    );
    expect(modelError(found.modes, THREE)).toBeLessThan(0.02);
    expect(modelError(found.modes, THREE, [1, 20])).toBeLessThan(0.002);
    expect(found.sweep).toMatchObject({ startHz: 5, endHz: 135, hzPerSecond: 2 });
    expect(found.sweep.startSeconds).toBeCloseTo(100.3, 1);
  });

  it.each([
    ["Klipper's older wave", { oldStyle: true, accelPerHz: 75 }],
    ['settings that are not round', { startHz: 7.3, hzPerSecond: 1.837 }],
    ['a sensor clock that runs fast', { clockError: 5e-4 }],
    ['a long wait before and after', { leadSeconds: 12, tailSeconds: 8 }],
    ['a gentle sweep', { accelPerHz: 10, noise: 30 }],
    ['a loud fan', { fan: [58.3, 3000] }],
    ['a fan on the resonance', { fan: [41, 1500] }],
  ])('finds the one true mode despite %s', (_, changes) => {
    const found = identify(ONE, { ...SHORT, ...changes });
    expect(found.modes).toHaveLength(1);
    expect(modelError(found.modes, ONE, [5, 160])).toBeLessThan(0.02);
    expect(found.warnings).toEqual([]);
  });

  it('bridges gaps and says so', () => {
    const found = identify(ONE, {
      ...SHORT,
      gaps: [
        [5, 5.05],
        [16, 17],
        [22, 22.3],
      ],
    });
    expect(modelError(found.modes, ONE)).toBeLessThan(0.05);
    expect(found.warnings).toEqual([expect.stringContaining('gaps')]);
  });

  it("finds a mode above the sweep's end from the third harmonic", () => {
    const truth = [mode(45, 0.06, 0.7), mode(120, 0.04, 0.3)];
    expect(modelError(identify(truth, { startHz: 10, endHz: 80 }).modes, truth, [80, 160])).toBeLessThan(
      0.05,
    );
  });

  it('makes no mode of the distortion that a resonance adds at three times its frequency', () => {
    const capture = simulatedCapture([mode(35, 0.04, 1)], { startHz: 10, endHz: 80, noise: 30 });
    const [along] = capture.data.channels;
    along.forEach((accel, i) => (along[i] = accel - 3e-10 * accel ** 3));
    const { modes, harmonicPoints } = identifyCapture(capture);
    expect(harmonicPoints).toEqual([]);
    expect(modes.filter(({ frequency }) => frequency > 90)).toEqual([]);
  });

  it('ignores a hint that the recording contradicts, and obeys an override', () => {
    const hints = { startHz: 5, endHz: 135, hzPerSecond: 1 };
    const { sweep } = identify(ONE, SHORT, { hints, overrides: { endHz: 62 } });
    expect(sweep).toMatchObject({ startHz: 10, endHz: 62, hzPerSecond: 2 });
  });

  it('warns of a second mode at the edge of the sweep', () => {
    const found = identify([mode(35, 0.05, 0.5), mode(69, 0.04, 0.5)], SHORT);
    expect(found.warnings).toEqual([expect.stringContaining('edge of the sweep')]);
  });
});

describe('a capture that cannot be trusted', () => {
  it.each([
    ['clipping', ONE, { range: 15_000 }],
    ['wrong part', [mode(35, 0.05, 0.05)], { dcGain: 0 }],
    ['edge of the sweep.*higher FREQ_END', ONE, { endHz: 41 }],
    ['edge of the sweep.*lower FREQ_START', ONE, { startHz: 38 }],
    ['steady tone at 80 Hz', [], { dcGain: 0, fan: [80, 3000] }],
    ['no sweep', [], { dcGain: 0 }],
    ['gaps', ONE, { gaps: [[5, 25]] }],
  ])('is refused for %s', (cause, modes, changes) => {
    expect(() => identify(modes, { ...SHORT, ...changes })).toThrow(
      new RegExp(`^raw_data_x_test.csv .*${cause}`),
    );
  });
});

describe('the fit of modes', () => {
  const separateModes = fc
    .tuple(
      fc.integer({ min: 25, max: 60 }),
      fc.integer({ min: 130, max: 200 }),
      fc.integer({ min: 2, max: 12 }),
      fc.integer({ min: 10, max: 40 }),
      fc.constantFrom(1, -1),
    )
    .map(([hz, ratio, damping, share, sign]) => [
      mode(hz, damping / 100, 0.8),
      mode((hz * ratio) / 100, 0.05, (sign * share) / 100),
    ]);

  it('recovers any two separate modes and adds no third', () => {
    fc.assert(
      fc.property(separateModes, (truth) => {
        const { modes } = fitModes({
          points: exactPoints(truth),
          hasPhase: true,
          unknown: ['logGain', 'delay'],
        });
        expect(modes).toHaveLength(2);
        expect(modelError(modes, truth, [1, 160])).toBeLessThan(0.01);
      }),
      { numRuns: 12 },
    );
  });

  it.each([true, false])('has derivatives that match its errors (with phase: %s)', (hasPhase) => {
    const unknown = hasPhase ? ['logGain', 'offset', 'delay', 'drift'] : ['logGain'];
    const problem = new ModeProblem({ points: exactPoints(ONE), hasPhase, unknown }, ALIGNED, 1);
    const at = problem.pack({
      modes: THREE,
      alignment: { logGain: 0.1, offset: 0.2, delay: 0.3, drift: 0.4 },
    });
    const [errors, jacobian] = [problem.residuals(at), problem.jacobian(at)];
    at.forEach((value, i) => {
      const nudged = problem.residuals(at.with(i, value + 1e-7));
      const worst = Math.max(
        ...errors.map((error, row) => Math.abs((nudged[row] - error) / 1e-7 - jacobian[row][i])),
      );
      expect(worst).toBeLessThan(0.05);
    });
  });
});
