import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { designPulses, designWithErrors } from '../../src/klipper/pulses/design.js';
import { moveLimits } from '../../src/klipper/pulses/limits.js';
import { predictedError, runTrials } from '../../src/klipper/pulses/scenarios.js';
import { NO_SHAPING, accelerationGain, applyPulses, centred } from '../../src/core/model/input-shapers.js';
import { printerProfile } from '../support/files.js';

const between = (min, max) => fc.double({ min, max, noNaN: true });
const oneMode = (frequency, share = 1) => ({ modes: [{ frequency, damping: 0.07, share }] });

describe('designed pulses', () => {
  test.each([
    ['bedslinger', 0.3],
    ['sv08', 0.3],
    ['neptune4', 0.5],
  ])("cut the contour error of %s's shaper, and ring no more or negligibly", (name, share) => {
    const { error, ownError } = designWithErrors(printerProfile(name));
    expect(error.contour).toBeLessThan(share * ownError.contour);
    expect(error.worstRinging).toBeLessThanOrEqual(Math.max(ownError.worstRinging, 2));
  });

  test('are the same every time', () => {
    expect(designPulses(printerProfile())).toEqual(designPulses(printerProfile()));
  });

  test('fit the firmware and the motors on any machine', () => {
    const mode = fc.record({
      frequency: between(10, 200),
      damping: between(0.005, 0.5),
      share: between(-1, 2),
    });
    const axis = fc.record({ modes: fc.array(mode, { maxLength: 3 }) });
    const machine = fc.record({
      axes: fc.record({ x: axis, y: axis }),
      uncertainty: fc.constantFrom(0, 0.03),
    });
    const options = fc.record({
      maxPulses: fc.integer({ min: 2, max: 12 }),
      printAccel: fc.integer({ min: 500, max: 16000 }),
    });
    const property = fc.property(machine, options, (changes, { maxPulses, printAccel }) => {
      for (const pulses of Object.values(
        designPulses(printerProfile('bedslinger', changes), { maxPulses, printAccel }),
      )) {
        const { times } = centred(pulses);
        expect(times.length).toBeLessThanOrEqual(maxPulses);
        expect(pulses.amplitudes.reduce((sum, amplitude) => sum + amplitude)).toBeCloseTo(1, 6);
        expect(accelerationGain(pulses)).toBeLessThanOrEqual(Math.max(14000 / printAccel, 1) + 1e-9);
        expect(times[0] <= 0 && times.at(-1) >= 0).toBe(true);
        times.slice(1).forEach((time, i) => expect(time - times[i]).toBeGreaterThan(0.00199));
      }
    });
    fc.assert(property, { numRuns: 5 });
  });

  test('leave a rigid axis alone', () => {
    expect(
      designPulses(printerProfile('bedslinger', { axes: { x: { modes: [] }, y: { modes: [] } } })),
    ).toEqual({
      x: NO_SHAPING,
      y: NO_SHAPING,
    });
  });

  test.each([
    ['uncertainty', { uncertainty: 0.1 }],
    [
      'heights',
      {
        heights: [
          { z: 0, y: oneMode(36) },
          { z: 200, y: oneMode(26) },
        ],
      },
    ],
    ['coupling', { coupling: { x_from_y: oneMode(33, 0.5) } }],
  ])("allow for a profile's %s", (_, changes) => {
    const profile = printerProfile('bedslinger', changes);
    const unaware = predictedError(designPulses(printerProfile()), runTrials(profile, 7000));
    expect(designWithErrors(profile).error.worstContour).toBeLessThan(unaware.worstContour);
  });

  test.each([{ maxPulses: 1 }, { maxPulses: 5.5 }, { maxPulses: 26 }, { printAccel: NaN }])(
    'are refused for %o',
    (options) => {
      expect(() => designPulses(printerProfile(), options)).toThrow(/must be/);
    },
  );
});

describe('the limits on moves', () => {
  test("keep the command's speed under the ceiling, whatever the path", () => {
    const profile = printerProfile('bedslinger', { motors: { max_accel: 14000 } });
    const pulses = { amplitudes: [-0.2, 0.9, -0.3, 0.6], times: [0, 0.008, 0.015, 0.022] };
    const { accel, velocity } = moveLimits(profile, [pulses], 7000);
    expect(velocity).toBeGreaterThan(250);
    fc.assert(
      fc.property(fc.array(fc.constantFrom(-1, 1, 1), { minLength: 40 }), (pushes) => {
        let speed = velocity;
        const speeds = Float64Array.from(
          pushes,
          (push) => (speed = Math.min(speed + push * accel * 0.004, velocity)),
        );
        expect(Math.max(...applyPulses(pulses, speeds, 0.004))).toBeLessThanOrEqual(300);
      }),
    );
  });

  test('are left out for pulses that cannot exceed the path', () => {
    expect(moveLimits(printerProfile(), [NO_SHAPING], 7000)).toEqual({});
    expect(moveLimits(printerProfile(), [NO_SHAPING], 5000)).toEqual({ accel: 5000 });
  });
});
