// The three single-axis servo loops of Schurig's thesis.
import { Matrix, inverse } from 'ml-matrix';
import { polynomialProduct } from '../../../src/core/math/polynomial-algebra.js';
import { blockMatrix, zeroOrderHold } from '../../../src/core/math/state-space.js';
import { companionForm } from '../../../src/core/model/model-forms.js';
import { quintic, sampled } from './signals.js';

/** A root is [re] or, for a conjugate pair, [re, im]. */
const withRoots = (roots) =>
  polynomialProduct(...roots.map(([re, im]) => (im ? [1, -2 * re, re * re + im * im] : [1, -re])));
const toZ =
  (step) =>
  ([re, im = 0]) =>
    [Math.cos(im * step), Math.sin(im * step)].map((part) => part * Math.exp(re * step));
const bessel = (seconds) => [[-5.0093 / seconds], [-3.9668 / seconds, 3.7845 / seconds]];
const [zeros, none] = [Matrix.zeros, Matrix.zeros(1, 1)];

/** Ackermann's formula, on a - I so that poles near 1 keep their digits. */
function place(a, b, poles) {
  const shifted = Matrix.sub(a, Matrix.eye(a.rows));
  const columns = [b];
  while (columns.length < a.rows) columns.push(shifted.mmul(columns.at(-1)));
  const wanted = withRoots(poles.map(([re, im]) => [re - 1, im])).reduce(
    (sum, factor) => sum.mmul(shifted).add(Matrix.eye(a.rows).mul(factor)),
    zeros(a.rows, a.rows),
  );
  return inverse(blockMatrix([columns]))
    .getRowVector(a.rows - 1)
    .mmul(wanted);
}

/**
 * State feedback around `plant`, with `extra` dynamics on the error. `loop` runs from the reference, `inner`
 * is the plant with its state feedback alone, and `both` takes the reference and an added input.
 */
function servo(plant, poles, step, extra = { a: Matrix.eye(1), b: Matrix.eye(1) }) {
  const [states, more] = [plant.a.rows, extra.a.rows];
  const open = blockMatrix([
    [plant.a, zeros(states, more)],
    [extra.b.mmul(plant.c).neg(), extra.a],
  ]);
  const added = blockMatrix([[plant.b], [zeros(more, 1)]]);
  const gain = place(open, added, poles.map(toZ(step)));
  const loop = {
    a: open.sub(added.mmul(gain)),
    b: blockMatrix([[zeros(states, 1)], [extra.b]]),
    c: blockMatrix([[plant.c, zeros(1, more)]]),
    d: none,
  };
  return {
    loop,
    inner: { ...plant, a: Matrix.sub(plant.a, plant.b.mmul(gain.subMatrix(0, 0, 0, states - 1))) },
    both: { ...loop, b: blockMatrix([[loop.b, added]]), d: zeros(1, 2) },
  };
}

const heldPlant = (a, b, c, step) =>
  zeroOrderHold({ a: new Matrix(a), b: Matrix.columnVector(b), c: Matrix.rowVector(c), d: none }, step);

const discPlant = heldPlant(
  [
    [0, 1, 0, 0],
    [-3.656, -0.436, 3.573, -0.091],
    [0, 0, 0, 1],
    [3.245, -0.126, -3.259, -0.076],
  ],
  [0, 21.9027, 0, 3.588],
  [0, 0, 1, 0],
  0.3,
);
export const discs = { plant: discPlant, ...servo(discPlant, [[-0.1783, 2.6131], ...bessel(30)], 0.3) };

const [cart, load, rope, c1, c2, g] = [38, 20, 1.61, 85, 2.6, 9.81];
const cranePlant = heldPlant(
  [
    [0, 1, 0, 0],
    [0, -c1 / cart, (load * g) / cart, -c2 / cart],
    [0, 0, 0, 1],
    [
      0,
      c1 / (cart * rope),
      (-g * (load + cart)) / (cart * rope),
      ((cart + load) * c2) / (cart * load * rope ** 2),
    ],
  ],
  [0, 1 / cart, 0, -1 / (cart * rope)],
  [1, 0, rope, 0],
  0.005,
);
export const crane = {
  plant: cranePlant,
  step: 0.005,
  target: sampled(801, (k) => 0.3 * quintic(k / 400)),
  ...servo(cranePlant, [[-9.24, 2.8792], ...bessel(0.5)], 0.005),
};

const [step, scan] = [1 / 20833, 200 * Math.PI];
const poles = [[0.8884], [0.8572, 0.4032], [0.8717, 0.2742], [0.9716, 0.2022]];
const numerator = withRoots([[0.0061], [1.7824], [1.1264, 0.4627], [0.8762, 0.3766]]).map(
  (value) => -0.0014 * value,
);
const scanner = companionForm({ numerator, denominator: withRoots(poles) }, 1);
const damped = poles.map(([re, im = 0]) => [-2000, Math.atan2(im, re) / step]);
const harmonics = sampled(19, (i) => i + 1);
const triangle = (k) =>
  harmonics.reduce(
    (sum, n) =>
      sum + ((7.2e-5 * Math.sin((n * Math.PI) / 2)) / (n * Math.PI) ** 2) * Math.sin(scan * n * k * step),
    0,
  );
const oscillator = {
  a: new Matrix([
    [0, 1],
    [-1, 2 * Math.cos(scan * step)],
  ]),
  b: Matrix.columnVector([0, 1]),
};
export const microscope = {
  step,
  target: sampled(626, triangle),
  ...servo(scanner, [...damped, [-2000, scan]], step, oscillator),
  loop: servo(scanner, [...damped, [-2050]], step).loop,
};
