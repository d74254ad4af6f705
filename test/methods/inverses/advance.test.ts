import fc from 'fast-check';
import { Matrix } from 'ml-matrix';
import { describe, expect, test } from 'vitest';
import { blockMatrix } from '../../../src/core/math/state-space.js';
import * as methods from '../../../src/methods.js';
import { expectNear } from '../../support/near.js';
import { crane, discs, microscope } from './servo-loops.js';
import { errors, peak, quintic, sampled } from './signals.js';

const { advanceCommands, advanceInverse, mirroredAdvanceInverse, simulate } = methods;

describe('the advance inverse of the published servo loops', () => {
  test('meets the published unstable zeros', () => {
    const zeros = ({ plant }) => methods.zerosAndPoles(plant).zeros;
    expectNear(
      zeros(discs).map(({ re }) => re),
      [-0.8969, 0.1144, 0.1144],
      1e-3,
    );
    expectNear(
      zeros(crane).map(({ re }) => re),
      [-0.2202, 2.4452, -2.9112],
      1e-3,
    );
  });

  test.each([
    ['two discs, whole loop', discs.loop, 5, 0.9785],
    ['two discs, inner loop', discs.inner, 3, 0.9423],
    ['crane, whole loop', crane.loop, 7, 0.7694],
    ['crane, inner loop', crane.inner, 5, 0.7514],
    ['microscope, whole loop', microscope.loop, 18, 0.9481],
    ['microscope, inner loop', microscope.inner, 10, 0.9733],
  ])('finds the least advance for %s', (_, system, advance, radius) => {
    expect(advanceInverse(system)).toMatchObject({ advance, radius: expect.closeTo(radius, 3) });
  });

  const wholeLoop = ({ loop }, target) => simulate(loop, advanceCommands(advanceInverse(loop), [target]))[0];
  const innerLoop = ({ inner, both }, target) =>
    simulate(both, [target, ...advanceCommands(advanceInverse(inner), [target])])[0];

  test.each([
    ['crane, whole loop', crane, wholeLoop, 4.4344e-10, 0.005, 2.5234e-8],
    ['crane, inner loop', crane, innerLoop, 2.8911e-11, 0.06, 1.6488e-9],
    ['microscope, whole loop', microscope, wholeLoop, 5.3416e-4, 0.005, 0.9543],
    ['microscope, inner loop', microscope, innerLoop, 2.5914e-4, 0.06, 0.6639],
  ])('leaves the published relative errors for %s', (_, machine, run, integral, tolerance, largest) => {
    const { target, step } = machine;
    const floor = 0.1 * peak(target);
    // The last samples are left out: there the filter reads beyond the end of the target.
    const squares = errors(run(machine, target), target)
      .map((error, k) => (error / Math.max(Math.abs(target[k]), floor)) ** 2)
      .slice(0, -20);
    expectNear(step * squares.reduce((sum, value) => sum + value), integral, tolerance);
    expectNear(peak(squares), largest, 0.005);
  });

  test('loses its start-up error when the target first rests', () => {
    const padded = sampled(808, (k) => crane.target[k - 7] ?? 0);
    expectNear(peak(errors(wholeLoop(crane, padded), padded)), 0.077e-6, 0.02);
  });

  test('gets by with less advance once its unstable poles are mirrored, and still ends on target', () => {
    const mirrored = mirroredAdvanceInverse(discs.loop, 2);
    expectNear(mirrored.radius, 1 / Math.hypot(0.1144, 1.0503), 1e-3);
    const [output] = simulate(
      discs.loop,
      advanceCommands(mirrored, [sampled(900, (k) => quintic((k - 5) / 50))]),
    );
    expect(output.at(-1)).toBeCloseTo(1, 9);
  });

  test('says when it cannot be built', () => {
    expect(() => advanceInverse({ ...crane.loop, a: Matrix.mul(crane.loop.a, 2) })).toThrow(/stable system/);
    expect(() => advanceInverse(crane.both)).toThrow(/as many inputs as outputs/);
    expect(() => advanceInverse(crane.loop, 0.1)).toThrow(/No advance up to/);
    expect(() => mirroredAdvanceInverse(crane.loop, 1)).toThrow(/advance of 1/);
  });
});

describe('the advance inverse of a CoreXY with unequal belts', () => {
  function coreXy(beltA, beltB) {
    const [sum, difference] = [beltA + beltB, beltA - beltB];
    const w = new Matrix([
      [sum / 0.5, difference / 0.5],
      [difference / 0.9, sum / 0.9],
    ]);
    const [none, same] = [Matrix.zeros(2, 2), Matrix.eye(2)];
    const c = blockMatrix([[w, Matrix.mul(w, 4e-4)]]);
    const a = blockMatrix([[none, same], [Matrix.mul(c, -1)]]);
    return methods.zeroOrderHold({ a, b: blockMatrix([[none], [same]]), c, d: none }, 0.001);
  }
  const machine = coreXy(33000, 27000);
  const targets = [sampled(400, (k) => 20 * quintic((k - 10) / 120)), new Float64Array(400)];
  const errorsUm = (system, commands) =>
    simulate(system, commands).map((output, i) => 1000 * peak(errors(output, targets[i])));
  const [perAxis, coupled] = [coreXy(30000, 30000), machine].map((model) =>
    advanceCommands(advanceInverse(model), targets),
  );
  const rounded = (values) => values.map((value) => Number(value.toFixed(1)));

  test('removes the cross-axis error that separate inverses leave', () => {
    expect(advanceInverse(machine).advance).toBe(1);
    expect(rounded(errorsUm(machine, targets))).toEqual([185, 11.1]);
    expect(rounded(errorsUm(machine, perAxis))).toEqual([1.1, 8.4]);
    expect(Math.max(...errorsUm(machine, coupled))).toBeLessThan(1e-6);
  });

  test('still cuts it sevenfold when the belts are 10% stiffer than the model', () => {
    const stiffer = coreXy(36300, 29700);
    expect(rounded(errorsUm(stiffer, perAxis))).toEqual([6.3, 7.2]);
    expect(rounded(errorsUm(stiffer, coupled))).toEqual([6.6, 1]);
  });

  test('pays for every needless advance', () => {
    const at = (advance) =>
      rounded(errorsUm(machine, advanceCommands(mirroredAdvanceInverse(machine, advance), targets)));
    expect([at(2), at(3)]).toEqual([
      [32.3, 1.8],
      [127.6, 6.9],
    ]);
  });

  test('ends on target for any modes and cross terms', () => {
    const mode = (least, most) =>
      fc.record({
        frequency: fc.integer({ min: 25, max: 120 }),
        damping: fc.constantFrom(0.06, 0.15),
        share: fc.integer({ min: least, max: most }).map((percent) => percent / 100),
      });
    const own = mode(50, 130).map((one) => methods.modalModel([one]));
    const cross = mode(-10, 10).map((one) => methods.modalModel([one], 0));
    fc.assert(
      fc.property(own, cross, cross, own, (x, xFromY, yFromX, y) => {
        const system = methods.heldSystem(
          [
            [x, xFromY],
            [yFromX, y],
          ],
          0.001,
        );
        const moves = [3, -2].map((size) => sampled(6000, (k) => size * quintic((k - 400) / 100)));
        const ends = simulate(system, advanceCommands(advanceInverse(system), moves)).map((output) =>
          output.at(-1),
        );
        expectNear(ends, [3, -2], 1e-6);
      }),
      { numRuns: 15 },
    );
  });
});
