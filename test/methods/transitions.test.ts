// The thesis shows its tracked segments only as plots, so these figures are recomputed on its plant.
import { expect, test } from 'vitest';
import { polynomialProduct } from '../../src/core/math/polynomial-algebra.js';
import { axisModel } from '../../src/core/model/axis-model.js';
import { timeResponse } from '../../src/core/model/time-response.js';
import { transitionCommand, transitionShape } from '../../src/methods/transitions/transition-command.js';
import {
  commandEnergy,
  commandPeak,
  designTransitions,
  shortenTransitions,
  tuneTransitions,
} from '../../src/methods/transitions/transition-design.js';
import { expectNear } from '../support/near.js';

const pair = (re, im) => [1, -2 * re, re * re + im * im];
/** A piezo positioner with a pair of unstable zeros. Time is in ms. */
const plant = {
  numerator: polynomialProduct([29.28], pair(9.274, 41.659), pair(-2.484, 30.434)),
  denominator: polynomialProduct(pair(-0.188, 31.326), pair(-0.857, 24.57), [1, 20.263], [1, 15.198]),
};
const [PUBLISHED, BASELINE] = [
  [-8.17, -8.19],
  [-1, -31.62],
];
const rest = (at) => ({ output: [at], duration: 3 });
const unitStep = (rates, duration, step = 0.002) => ({
  plant,
  tracks: [rest(0), rest(1)],
  transitions: [{ rates, duration }],
  step,
});

test.each([
  [0.22, [0.1559, 0.48846, 0.83093], 3307.12],
  [1.2, [0.00502, 0.0436, 0.29686], 2189.37],
])('a transition of %d ms has the reference shape and cost', (duration, quarters, cost) => {
  const shape = transitionShape({ rates: PUBLISHED, duration }, [0, 0], [1, 0]);
  const outputs = shape.sample(4).map(({ state }) => state[0]);
  [0, ...quarters, 1].forEach((output, k) => expect(Math.abs(outputs[k] - output)).toBeLessThan(1e-5));
  expectNear(shape.cost, cost, 1e-5);
});

test.each([
  [PUBLISHED, 1.2, 4.763, 44.4],
  [PUBLISHED, 0.22, 6.043, 44.1],
  [BASELINE, 1.2, 4.238, 47.01],
  [BASELINE, 0.22, 6.678, 44.68],
])('rates %j over %d ms need the reference command', (rates, duration, peak, energy) => {
  const segments = transitionCommand(unitStep(rates, duration, 0.001));
  expectNear(commandPeak(segments), peak, 1e-3);
  expectNear(commandEnergy(segments), energy, 1e-3);
});

test('the plant follows a moving track between two transitions', () => {
  const step = 2 ** -11;
  const segments = transitionCommand({
    plant,
    tracks: [rest(0), { output: [0.4, -1, 1], duration: 1 }, rest(0.2)],
    transitions: [0.25, 0.5].map((duration) => ({ rates: PUBLISHED, duration })),
    step,
  });
  // Where the command jumps, the sample between two segments is the mean of both sides.
  const joined = (name) =>
    segments.flatMap((segment, i) => {
      const [first, ...others] = segment[name].slice(0, -1);
      return [(first + (segments[i - 1]?.[name].at(-1) ?? first)) / 2, ...others];
    });
  const response = timeResponse(axisModel(plant), Float64Array.from(joined('command')), step);
  expect(joined('output').reduce((most, y, k) => Math.max(most, Math.abs(y - response[k])), 0)).toBeLessThan(
    1e-3,
  );
});

test('tuning under a limit of 5 finds the reference rates', () => {
  const tuned = tuneTransitions(unitStep([-7, -9], 1.2, 0.003), 5, -19);
  tuned.transitions[0].rates.forEach((rate) => expect(Math.abs(rate + 8.84)).toBeLessThan(0.05));
  expectNear(commandEnergy(transitionCommand(tuned), 5), 44.294, 1e-3);
  expectNear(commandPeak(transitionCommand(tuned)), 4.937, 1e-3);
});

test.each([
  [PUBLISHED, 0.354],
  [BASELINE, 0.432],
])('rates %j reach a limit of 5 at %d ms', (rates, shortest) => {
  const { transitions } = shortenTransitions(unitStep(rates, 1.2), 5);
  expect(Math.abs(transitions[0].duration - shortest)).toBeLessThan(0.002);
});

test('the full design beats the baseline and keeps to the limit', () => {
  const job = designTransitions(unitStep([-5, -5], 1.2, 0.01), 5, -19);
  expect(job.transitions[0].duration).toBeLessThan(0.36);
  expect(commandPeak(transitionCommand(job))).toBeLessThanOrEqual(5);
});

test('a job that cannot be done is refused', () => {
  expect(() => transitionCommand(unitStep([-8], 1))).toThrow(/2 rates/);
  expect(() => designTransitions(unitStep(PUBLISHED, 1.2, 0.02), 3, -19)).toThrow(/exceeds the limit/);
});
