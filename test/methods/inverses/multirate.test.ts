import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { testMove } from '../../../src/methods/inverses/test-move.js';
import { derivative } from '../../../src/core/math/polynomial-algebra.js';
import * as methods from '../../../src/methods.js';
import { printerProfile } from '../../support/files.js';
import { expectNear } from '../../support/near.js';
import { errors, peak, sampled } from './signals.js';

const { axisModel, classifyZeros, heldSystem, modalModel, multirateCommand, simulate, zerosAndPoles } =
  methods;

// The gantry stage of Ohnishi and Fujimoto, and their smooth step, which here starts at 0.5 s.
const STEP = 1e-4;
const denominator = [1, 2022, 84040, 8.016e7, 1.6e8, 0];
const stage = axisModel({ numerator: [-1, 40, 14000], denominator });
const held = heldSystem([[stage]], STEP);
const shapes = [[70, -315, 540, -420, 126, 0, 0, 0, 0, 0]];
while (shapes.length < 3) shapes.push(derivative(shapes.at(-1)));
function smoothStep(seconds) {
  const part = Math.min(Math.max((seconds - 0.5) / 0.02, 0), 1);
  return shapes.map((shape, i) => shape.reduce((sum, factor) => sum * part + factor, 0) / 0.02 ** i);
}
const target = sampled(10000, (k) => smoothStep(k * STEP)[0]);
const realParts = (roots) => roots.map(({ re }) => re).sort((a, b) => a - b);

describe('classifying zeros', () => {
  test('gives the published sampled model', () => {
    const { zeros, poles, gain } = zerosAndPoles(held);
    expectNear(realParts(zeros), [-3.547461, -0.254281, 0.99005, 1.014098], 3e-6);
    expectNear(realParts(poles), [0.818731, 0.9988012, 0.9988012, 0.9998, 1], 1e-6);
    expectNear(gain, -1.58403e-13, 1e-5);
  });

  test("tells the machine's zeros from those of sampling, and gives the lead and tail", () => {
    const { zeros, leadSeconds, tailSeconds } = classifyZeros(stage, STEP);
    expect(zeros.map((zero) => [zero.sampled.re.toFixed(3), zero.origin, zero.stable])).toEqual([
      ['0.990', 'intrinsic', true],
      ['1.014', 'intrinsic', false],
      ['-0.254', 'discretisation', true],
      ['-3.547', 'discretisation', false],
    ]);
    expectNear([leadSeconds, tailSeconds], [Math.log(1000) / 140, Math.log(1000) / 100], 1e-9);
  });

  test.each([
    ['x', -1.002],
    ['y', -0.976],
  ])('finds the sampling zero of the published printer on %s', (axis, expected) => {
    const { zeros, leadSeconds } = classifyZeros(axisModel(printerProfile('duan-i3').axes[axis]), 0.001);
    const made = zeros.filter((zero) => zero.origin === 'discretisation');
    expectNear(
      made.map((zero) => zero.sampled.re),
      [expected],
      0.001,
    );
    expect(leadSeconds).toBe(0);
  });

  test('finds none on a rigid axis', () => {
    expect(classifyZeros(modalModel([]), 0.001)).toEqual({ zeros: [], leadSeconds: 0, tailSeconds: 0 });
  });
});

describe('multirate stable inversion', () => {
  const { command, frameSamples } = multirateCommand(stage, smoothStep, STEP, target.length);
  const errorWith = (input) => errors(simulate(held, [input])[0], target);

  test('is exact at every frame and nearly so between', () => {
    expect(frameSamples).toBe(5);
    expect(peak(errorWith(command).filter((_, k) => k % 5 === 0))).toBeLessThan(1e-9);
    expect(peak(errorWith(command))).toBeLessThan(1e-7);
  });

  test('acts before and after the move, at the rates of the two zeros', () => {
    expectNear([Math.min(...command), Math.max(...command)], [-2.43394e7, 2.34483e7], 1e-5);
    expectNear(
      [command[4900] / command[4800], command[5400] / command[5300]],
      [Math.exp(1.4), Math.exp(-1)],
      1e-5,
    );
    const [state] = simulate(heldSystem([[axisModel({ numerator: [1], denominator })]], STEP), [command]);
    expectNear([state[5000], state[5200], state[9999]], [8.018241e-6, 5.538997e-5, 1 / 14000], 1e-6);
  });

  test('loses accuracy when the lead is cut short', () => {
    const cut = (ms) => peak(errorWith(command.slice().fill(0, 0, 5000 - 10 * ms)));
    expectNear([0, 10, 20, 50, 100].map(cut), [8.5, 2.12, 0.528, 8.17e-3, 7.79e-6], 0.01);
  });

  test.each([
    ['npzIgnoreCommand', [-0.4828, 1, 0.8946]],
    ['zpetcCommand', [-1.0922, 2.0922, 1.1948]],
    ['zmetcCommand', [-0.2387, 1, 1.02]],
  ])('has none of the undershoot of %s', (name, expected) => {
    const [output] = simulate(held, [methods[name](zerosAndPoles(held), target).command]);
    expectNear([Math.min(...output), Math.max(...output), peak(errors(output, target))], expected, 0.002);
  });

  test('follows a trapezoid on a 40 Hz mode to half a micrometre', () => {
    const w = 80 * Math.PI;
    const mode = axisModel({ numerator: [w * w], denominator: [1, 0.2 * w, w * w] });
    const move = testMove({ speed: 300, accel: 10000, distance: 20 });
    const late = (seconds) => move(seconds - 0.1);
    const [output] = simulate(heldSystem([[mode]], 0.001), [
      multirateCommand(mode, late, 0.001, 401).command,
    ]);
    expectNear(
      peak(
        errors(
          output,
          sampled(401, (k) => late(k / 1000)[0]),
        ),
      ),
      0.55e-3,
      0.02,
    );
  });

  test('is exact at every frame for complex zeros on either side of the axis', () => {
    const damping = fc
      .integer({ min: 20, max: 95 })
      .chain((size) => fc.constantFrom(size / 100, -size / 100));
    fc.assert(
      fc.property(fc.integer({ min: 300, max: 900 }), damping, (w, zeta) => {
        const model = axisModel({
          numerator: [1 / w ** 2, (2 * zeta) / w, 1],
          denominator: [1e-6, 3e-4, 0.03, 1],
        });
        const input = multirateCommand(model, smoothStep, 0.001, 999).command;
        const [output] = simulate(heldSystem([[model]], 0.001), [input]);
        expect(peak(output.map((y, k) => (k % 3 ? 0 : y - target[10 * k])))).toBeLessThan(1e-7);
      }),
      { numRuns: 20 },
    );
  });

  test.each([
    [[1, 1e4], [1, 1e4], /straight through/],
    [[1, 0, 1e4], [1, 60, 1100, 1e4], /imaginary axis/],
    [[1, 200, 1e4], [1, 60, 1100, 1e4], /repeated/],
    [[1e-6, 1e4], [1, 200, 1e4], /too fast/],
    [[1], [1, 4, 6, 4, 1], /3 derivatives/],
  ])('says why it cannot invert %j over %j', (numerator, denominator, reason) => {
    expect(() => multirateCommand(axisModel({ numerator, denominator }), smoothStep, 0.001, 10)).toThrow(
      reason,
    );
  });

  test.each([7, 12])('refuses %i close modes, where rounding would swamp the command', (count) => {
    const modes = Array.from({ length: count }, (_, i) => ({
      frequency: 15 + 6 * i,
      damping: 0.08,
      share: 1 / count,
    }));
    expect(() => multirateCommand(modalModel(modes), smoothStep, 0.001, 50)).toThrow(/lost in rounding/);
  });
});
