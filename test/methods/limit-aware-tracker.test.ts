import { Matrix } from 'ml-matrix';
import { describe, expect, test } from 'vitest';
import { LimitAwareTracker } from '../../src/methods/limits/limit-aware-tracker.js';
import { solveRiccati } from '../../src/core/math/riccati.js';
import { zeroOrderHold } from '../../src/core/math/state-space.js';
import { expectNear } from '../support/near.js';

// The geared DC motor of Kim, Jon and Lee. Its state is current, rotor speed, output angle and voltage.
const [henry, ohm, constant, friction, inertia] = [0.0065, 2.5, 0.09, 0.00175, 5.25e-5];
const bothSides = (state, weightNow, weightAhead) =>
  [-1, 1].map((sign) => ({ state: state.map((value) => sign * value), weightNow, weightAhead }));
const motor = {
  a: new Matrix([
    [-ohm / henry, -constant / henry, 0, 1 / henry],
    [constant / inertia, -friction / inertia, 0, 0],
    [0, 0.25, 0, 0],
    [0, 0, 0, -1000],
  ]),
  b: Matrix.columnVector([0, 0, 0, 1000]),
  c: Matrix.from1DArray(2, 4, [0, 0, 1, 0, 0, 0, 0, 1]),
  errorWeight: Matrix.diag([100, 1]),
  inputWeight: Matrix.eye(1),
  limits: [...bothSides([1, 0, 0, 0], 1e4, 100), ...bothSides([0, 1, 0, 0], 1e-3, 10)],
  predictionSeconds: 0.001,
};

/** The state every 100 µs for a second. */
function stepResponse(angle, amps, speed) {
  const tracker = new LimitAwareTracker(motor);
  const { a, b } = zeroOrderHold(motor, 1e-4);
  const states = [[0, 0, 0, 0]];
  while (states.length <= 10000) {
    const [input] = tracker.input(states.at(-1), [angle, 0], [amps, amps, speed, speed]);
    states.push(
      a
        .mmul(Matrix.columnVector(states.at(-1)))
        .add(Matrix.mul(b, input))
        .to1DArray(),
    );
  }
  return states;
}

describe('the limit-aware tracker', () => {
  test.each([
    ['off', 0, [0.08, 0.02, 6.5, 0.01, 0, 1.46, 0, 555.69, 1, 0]],
    ['on', 1e4, [12.21, -0.13, 6.63, 1.29, 0.06, 1.56, -0.04, 561.18, 1, 0.2]],
  ])('has the published Riccati solution with the current limit %s', (_, currentWeight, published) => {
    const p = solveRiccati(motor, Matrix.diag([currentWeight, 0, 100, 1]), new Matrix([[1e4]]));
    const upper = p.to2DArray().flatMap((row, i) => row.slice(i));
    upper.forEach((value, i) =>
      expect(Math.abs(value - published[i])).toBeLessThan(value > 500 ? 0.04 : 0.0051),
    );
  });

  test('is the ordinary linear-quadratic tracker away from the limits', () => {
    const tracker = new LimitAwareTracker(motor);
    const gain = Matrix.eye(4)
      .to2DArray()
      .map((state) => -tracker.input(state, [0, 0], Array(4).fill(Infinity))[0]);
    expectNear(gain, [0.1116, 0.0254, 10, 0.4263], 0.003);
  });

  test.each([
    [Math.PI, 3, 50, [2.827, 49.98], [1.148, 2.365, 2.926, 3.125, 3.1416]],
    [10, 10, 100, [9.029, 99.84], [2.334, 4.799, 7.283, 9.776, 9.9996]],
  ])('turns the motor by %f rad within %i A and %i rad/s', (angle, amps, speed, peaks, angles) => {
    const states = stepResponse(angle, amps, speed);
    const reached = [0, 1].map((i) => Math.max(...states.map((state) => Math.abs(state[i]))));
    expect(reached[0]).toBeLessThan(amps);
    expect(reached[1]).toBeLessThan(speed);
    expectNear(reached, peaks, 0.02);
    expectNear(
      [1000, 2000, 3000, 5000, 10000].map((k) => states[k][2]),
      angles,
      0.02,
    );
  });
});
