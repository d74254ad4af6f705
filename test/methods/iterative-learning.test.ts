import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import {
  BumpStream,
  cubicBump,
  fitBumps,
  sumOfShifts,
} from '../../src/methods/learning/bump-decomposition.js';
import { learnCommand, learningUpdate, rmsError } from '../../src/methods/learning/iterative-learning.js';
import { commandFromElement, learnElement } from '../../src/methods/learning/learned-element.js';
import { complex, multiply } from '../../src/core/math/complex.js';
import { realSignal, realSpectrum } from '../../src/core/math/fourier.js';
import { axisModel, frequencyResponse } from '../../src/core/model/axis-model.js';
import { timeResponse } from '../../src/core/model/time-response.js';

const STEP = 0.001;

function resonance(hz) {
  const w = 2 * Math.PI * hz;
  return axisModel({ numerator: [w * w], denominator: [1, 0.1 * w, w * w] });
}

const periodicAxis = (hz) => (command) =>
  realSignal(
    realSpectrum(command).map((bin, k) =>
      multiply(bin, frequencyResponse(resonance(hz), k / (command.length * STEP))),
    ),
  );

function smoothStep(value) {
  const v = Math.min(Math.max(value, 0), 1);
  return 10 * v ** 3 - 15 * v ** 4 + 6 * v ** 5;
}

const stroke = Float64Array.from(
  { length: 1024 },
  (_, i) => 10 * (smoothStep((i - 100) / 100) - smoothStep((i - 400) / 100)),
);
const law = { response: (hz) => frequencyResponse(resonance(40), hz), stepSeconds: STEP, bandHz: [0, 100] };

function polyline(corners) {
  return Float64Array.from({ length: corners.at(-1)[0] + 1 }, (_, i) => {
    const end = corners.findIndex(([at], k) => k > 0 && at >= i);
    const [[x0, y0], [x1, y1]] = [corners[end - 1], corners[end]];
    return y0 + ((y1 - y0) * (i - x0)) / (x1 - x0);
  });
}

const largestGap = (a, b) => Math.max(...Array.from(a, (value, i) => Math.abs(value - b[i])));
const expectWithin = (value, reference, part) => expect(Math.abs(value / reference - 1)).toBeLessThan(part);

describe('the learning update', () => {
  test.each([
    [41, 1, [37.0, 3.08, 1.37, 0.65, 0.159, 0.0474]],
    [41, 0.5, [37.0, 18.6, 9.32, 4.7, 1.2, 0.0636]],
    [44, 1, [32.9, 14.0, 26.4, 51.5, 204, 6987]],
    [44, 0.5, [32.9, 17.9, 11.4, 9.52, 10.6, 20.8]],
  ])('gives the reference errors on a %d Hz axis modelled at 40 Hz, with gain %d', (hz, gain, microns) => {
    const errors = [];
    for (let command = stroke; errors.length <= 10;) {
      const output = periodicAxis(hz)(command);
      errors.push(1000 * rmsError(stroke, output));
      command = learningUpdate(command, stroke, output, { ...law, gain });
    }
    [0, 1, 2, 3, 5, 10].forEach((updates, i) => expectWithin(errors[updates], microns[i], 0.01));
  });

  test('leaves alone what is outside the band, under the noise floor or at a zero of the model', () => {
    const tone = (bin, size) => stroke.map((_, i) => size * Math.sin((2 * Math.PI * bin * i) / 1024));
    const rest = new Float64Array(1024);
    const change = (target, more) =>
      largestGap(learningUpdate(rest, target, rest, { ...law, response: () => complex(1), ...more }), rest);
    expect(change(tone(32, 1), { noiseFloor: 0.9 })).toBeCloseTo(0.5, 9);
    expect(change(tone(32, 1), { noiseFloor: 1.1 })).toBe(0);
    expect(change(tone(200, 1))).toBeLessThan(1e-12);
    expect(change(tone(32, 1), { response: () => complex(0) })).toBe(0);
  });

  test('refuses a length that is not a power of two', () => {
    const odd = new Float64Array(1000);
    expect(() => learningUpdate(odd, odd, odd, law)).toThrow(/power of two/);
  });
});

describe('learning a command', () => {
  test.each([
    [1, 1, 14.0],
    [0.5, 3, 9.52],
  ])('stops when the error rises and keeps the best trial, with gain %d', async (gain, best, microns) => {
    const result = await learnCommand(stroke, periodicAxis(44), { ...law, gain, maxTrials: 20 });
    expect(result).toMatchObject({ best, stoppedBy: 'no improvement' });
    expect(result.errors).toHaveLength(best + 2);
    expectWithin(1000 * rmsError(stroke, periodicAxis(44)(result.command)), microns, 0.01);
  });

  test.each([
    ['trial limit', { maxTrials: 3 }, 3],
    ['error goal', { errorGoal: 0.005 }, 4],
    ['command refused', { isAllowed: (command) => command === stroke }, 1],
  ])('stops for the %s', async (stoppedBy, options, trials) => {
    const result = await learnCommand(stroke, periodicAxis(41), { ...law, ...options });
    expect(result).toMatchObject({ stoppedBy, best: trials - 1, errors: { length: trials } });
  });
});

describe('a path as bumps', () => {
  // prettier-ignore
  const triangle = polyline([[0, 0], [250, 1], [750, -1], [1250, 1], [1750, -1], [2000, 0]]);
  const overhang = (paddingKnots) => {
    const zeros = Array(40 * paddingKnots).fill(0);
    const weights = fitBumps([...zeros, ...triangle, ...zeros], 40);
    return weights.slice(0, 3).reduce((sum, weight) => sum + Math.abs(weight), 0);
  };

  test.each([
    [10, 203, 0.00631],
    [40, 53, 0.033],
    [100, 23, 0.103],
  ])('with knots %d samples apart takes %d bumps and errs by %d', (samplesPerKnot, count, peak) => {
    const weights = fitBumps(triangle, samplesPerKnot);
    expect(weights).toHaveLength(count);
    const fitted = sumOfShifts(weights, cubicBump(samplesPerKnot), samplesPerKnot, triangle.length);
    expectWithin(largestGap(fitted, triangle), peak, 0.01);
  });

  test('has end weights that fall by 0.5353 for each knot of zeros', () => {
    [0.347, 7.76e-3, 1.83e-4].forEach((sum, i) => expectWithin(overhang(6 * i), sum, 0.01));
    expect(overhang(13) / overhang(12)).toBeCloseTo(0.5353, 4);
  });

  test.each([
    [3, 1.61e-2],
    [6, 2.47e-3],
    [12, 5.8e-5],
  ])('in two blocks with %d knots of padding differs from the whole fit by %d', (paddingKnots, gap) => {
    // prettier-ignore
    const path = polyline([[0, 0], [500, 1], [1250, -0.5], [2150, 2], [3000, -1.5], [3600, 0.5], [4000, 0]]);
    const stream = new BumpStream(100, paddingKnots);
    const weights = [stream.push(path.slice(0, 2001)), stream.push(path.slice(2001)), stream.end()].flat();
    expect(weights).toHaveLength(43);
    expectWithin(largestGap(weights, fitBumps(path, 100)), gap, 0.02);
  });

  test('in blocks of any sizes comes out as the whole fit does', () => {
    fc.assert(
      fc.property(fc.array(fc.nat(500), { maxLength: 8 }), fc.integer({ min: 4, max: 12 }), (sizes, knot) => {
        const stream = new BumpStream(knot, 24);
        const path = [];
        const weights = sizes.flatMap((size) => {
          const block = Array.from({ length: size }, (_, i) => 5 + Math.sin((path.length + i) / 40));
          path.push(...block);
          return stream.push(block);
        });
        weights.push(...stream.end());
        const whole = fitBumps(path, knot);
        expect(weights).toHaveLength(whole.length);
        expect(largestGap(weights, whole)).toBeLessThan(1e-5);
      }),
    );
  });
});

describe('a learned element', () => {
  const axis = (command) => timeResponse(resonance(41), command, STEP);
  const options = { ...law, bandHz: undefined, samplesPerKnot: 10, gain: 0.8, maxTrials: 15, amplitude: 0.2 };

  test('makes the axis follow a path that it never ran, and come to rest exactly', async () => {
    const element = await learnElement(axis, options);
    const path = Float64Array.from(
      { length: 2500 },
      (_, i) => 50 + 30 * smoothStep((i - 400) / 170) - 8 * smoothStep((i - 600) / 80),
    );
    const command = commandFromElement(element, path);
    expect(element.command.length).toBeLessThan(100);
    expect(rmsError(path, axis(command))).toBeLessThan(rmsError(path, axis(path)) / 100);
    expect(command.at(-1)).toBeCloseTo(72, 9);
  });

  test('must fit its trial', async () => {
    await expect(learnElement(axis, { ...options, samplesPerKnot: 200 })).rejects.toThrow(/trialSamples/);
  });
});
