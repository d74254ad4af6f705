import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { describeSpeeds, isPoorRippleFit, wallSpeeds } from '../../../src/advice/quiet-speeds.js';
import { fitRipple } from '../../../src/calibrate/vibrations/fit-ripple.js';
import {
  COREXY_HEADINGS,
  REST_SECONDS,
  runPath,
  testSpeeds,
} from '../../../src/calibrate/vibrations/speed-test.js';
import { steadyStrokes } from '../../../src/calibrate/vibrations/steady-strokes.js';
import { MACHINE, TEETH, runsOf } from './runs.js';

const fit = (runs, machine = MACHINE) => fitRipple(steadyStrokes(runs), machine);

/** To within 0.2 µm. */
function expectSources({ sources }, truth) {
  expect(sources.map(({ along, pitch }) => along + pitch)).toEqual(
    truth.map(({ along, pitch }) => along + pitch),
  );
  truth.forEach((source, i) => {
    for (const axis of 'xy') expect(Math.abs(sources[i][axis] - source[axis])).toBeLessThan(0.0002);
  });
}

describe('the fit of belt ripple', { timeout: 30_000 }, () => {
  const diagonals = runsOf(TEETH, [45, 135], {
    mount: ([x, y, up]) => [0.6 * x + 0.8 * y, -up, 0.8 * x - 0.6 * y],
  });
  const strokes = steadyStrokes(diagonals);

  it('finds the sources and their signs through a turned and mirrored sensor, and predicts other speeds', () => {
    const result = fitRipple(strokes, MACHINE);
    expectSources(result, TEETH);
    expect(result.heldOut.explained).toBeGreaterThan(0.9);
    // On a diagonal, the belt's teeth meet Y's 39 Hz at 39 * 2 / √2 mm/s.
    expect(wallSpeeds(result).worst[0].speed).toBe(56);
  });

  it('finds the resonances too where there is no profile, and notices a wrong one', () => {
    expect(Math.abs(wallSpeeds(fitRipple(strokes)).byHeading[0].worst.speed - 78)).toBeLessThan(3);
    expect(isPoorRippleFit(fitRipple(strokes, { x: MACHINE.y, y: MACHINE.x }))).toBe(true);
  });

  it("tells X's teeth from Y's on the live test's headings", () => {
    const truth = [TEETH[0], { along: 'y', pitch: 2, x: 0.001, y: 0 }];
    expectSources(fit(runsOf(truth, COREXY_HEADINGS, { speeds: [45, 56, 70, 80, 105, 130] })), truth);
  });

  it('finds another pitch of belt on a Cartesian printer', () => {
    const truth = [
      { along: 'x', pitch: 1.5, x: 0.002, y: 0 },
      { along: 'y', pitch: 1.5, x: 0, y: 0.003 },
    ];
    expectSources(fit(runsOf(truth, [0, 90])), truth);
  });

  it('makes nothing out of noise and ringing', () => {
    const result = fit(runsOf([], [45, 135], { noise: 300 }));
    expect(describeSpeeds(result, wallSpeeds(result))).toEqual([expect.stringMatching(/^No belt ripple/)]);
  });

  it('refuses a sensor that did not move', () => {
    const still = runsOf([], [0], { mount: ([, , up]) => [0, 0, up] });
    expect(() => fit(still)).toThrow(/at 0 speeds.*fixed to the part that moves/);
  });
});

it('the live test keeps to any limits, and to 130 s of motion', () => {
  const limit = (min, max) => fc.double({ min, max, noNaN: true });
  const anyLimits = fc.record({ velocity: limit(10, 200), accel: limit(100, 3000), reach: limit(5, 70) });
  const property = fc.property(anyLimits, fc.constantFrom([0, 90], COREXY_HEADINGS), (limits, headings) => {
    let seconds = 0;
    for (const degrees of headings)
      for (const speed of testSpeeds(limits, headings.length)) {
        const { from, legs } = runPath(degrees, speed, limits);
        expect(speed).toBeLessThanOrEqual(limits.velocity);
        for (const { to } of legs) expect(Math.hypot(...to)).toBeLessThan(limits.reach + 1e-9);
        const length = Math.hypot(legs[0].to[0] - from[0], legs[0].to[1] - from[1]);
        seconds += REST_SECONDS + 2 * (length / speed + speed / limits.accel);
      }
    expect(seconds).toBeLessThan(130);
  });
  fc.assert(property, { seed: 1, numRuns: 50 });
});
