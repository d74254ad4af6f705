// Stable inversion by time reversal and multirate feedforward, after Ohnishi and Fujimoto.
// Time is counted in hold periods here, which keeps the frame's matrix well scaled.
import { Matrix, SingularValueDecomposition, inverse } from 'ml-matrix';
import { UnringError } from '../../core/errors.js';
import {
  type Complex,
  add,
  complex,
  divide,
  magnitude,
  multiply,
  polar,
  subtract,
} from '../../core/math/complex.js';
import { type Polynomial, evaluate, roots } from '../../core/math/polynomial.js';
import { derivative } from '../../core/math/polynomial-algebra.js';
import { simulate, zeroOrderHold } from '../../core/math/state-space.js';
import { type AxisModel, type TransferFunction, scaleFrequencies } from '../../core/model/axis-model.js';
import { companionForm, transferFunction } from '../../core/model/model-forms.js';

/** The position at a time, then its derivatives: as many values as the model has more poles than zeros. */
export type SmoothTarget = (seconds: number) => readonly number[];

export interface MultirateCommand {
  command: Float64Array;
  /** The output is exact at every multiple of this many samples, which is the model's order. */
  frameSamples: number;
}

const WORST_CONDITION = 1e13;
const WORST_WOBBLE = 1e-5;
const FASTEST_ZERO = 200;
/** Nodes and weights of five-point Gauss-Legendre quadrature over [0, 1]. */
const GAUSS = [
  [0.046910077030668, 0.11846344252809454],
  [0.23076534494715845, 0.23931433524968324],
  [0.5, 0.28444444444444444],
  [0.7692346550528415, 0.23931433524968324],
  [0.953089922969332, 0.11846344252809454],
];

function simpleZeros(numerator: Polynomial): Complex[] {
  const zeros = roots(numerator);
  if (zeros.some((zero) => Math.abs(zero.re) <= 1e-9 * magnitude(zero)))
    throw new UnringError('A zero lies on the imaginary axis, so the state never settles. Use B-splines.');
  if (zeros.some((zero) => magnitude(zero) > FASTEST_ZERO))
    throw new UnringError('A zero is far too fast for this hold period. Drop it from the model.');
  const repeats = (zero: Complex, i: number): boolean =>
    zeros.slice(0, i).some((other) => magnitude(subtract(zero, other)) < 1e-4 * magnitude(zero));
  if (zeros.some(repeats))
    throw new UnringError('A zero is repeated, and the partial fractions need them distinct. Use B-splines.');
  return zeros;
}

/** The bounded q of q' = zero q + position at whole times: run forwards if stable, and backwards if not. */
function boundedResponse(zero: Complex, position: (time: number) => number, last: number): Complex[] {
  const way = zero.re < 0 ? 1 : -1;
  const grown = (time: number): Complex => polar(Math.exp(zero.re * way * time), zero.im * way * time);
  const pieces = Math.ceil(2 * magnitude(zero));
  const nodes = Array.from({ length: pieces }, (_, piece) =>
    GAUSS.map(([node, weight]) => {
      const offset = (piece + node) / pieces;
      return { offset, kernel: multiply(grown(1 - offset), complex((way * weight) / pieces)) };
    }),
  ).flat();
  const start = way > 0 ? 0 : last;
  const values = [divide(complex(-position(start)), zero)];
  for (let step = 0; step < last; step++) {
    const driven = (sum: Complex, { offset, kernel }: (typeof nodes)[number]): Complex =>
      add(sum, multiply(kernel, complex(position(start + way * (step + offset)))));
    values.push(nodes.reduce(driven, multiply(grown(1), values[step])));
  }
  return way > 0 ? values : values.reverse();
}

/** The state at a whole time: the bounded solution x of numerator(d/dt) x = target, and its derivatives. */
function stateReference(
  numerator: Polynomial,
  order: number,
  target: SmoothTarget,
  last: number,
): (time: number) => Matrix {
  const zeros = simpleZeros(numerator);
  const residues = zeros.map((zero) => divide(complex(1), evaluate(derivative(numerator), zero)));
  const responses = zeros.map((zero) => boundedResponse(zero, (time) => target(time)[0], last));
  return (time) => {
    let parts = residues.map((residue, i) => multiply(residue, responses[i][time]));
    const state: number[] = [];
    while (state.length < zeros.length) {
      state.push(parts.reduce((sum, part) => sum + part.re, 0));
      parts = parts.map((part, i) => multiply(part, zeros[i]));
    }
    // The higher derivatives follow from the equation itself, so the target need not supply them all.
    for (const value of target(time).slice(0, order - zeros.length)) {
      const lower = numerator
        .slice(1)
        .reduce((sum, factor, i) => sum + factor * state[state.length - 1 - i], 0);
      state.push((value - lower) / numerator[0]);
    }
    return Matrix.columnVector(state);
  };
}

/** The held inputs that take one state to another in a frame. */
function frameInputs(model: TransferFunction): (from: Matrix, to: Matrix) => number[] {
  const held = zeroOrderHold(companionForm(model, 1), 1);
  const order = held.a.rows;
  const reach = Matrix.zeros(order, order);
  for (let i = order - 1, column = held.b; i >= 0; i--, column = held.a.mmul(column))
    reach.setColumn(i, column);
  const tooFine = `Steering ${order} states at once is lost in rounding. Lower the order or change the step.`;
  if (!(new SingularValueDecomposition(reach).condition < WORST_CONDITION)) throw new UnringError(tooFine);
  const [steer, coast] = [inverse(reach), held.a.mpow(order)];
  const between = (from: Matrix, to: Matrix): number[] =>
    steer.mmul(Matrix.sub(to, coast.mmul(from))).to1DArray();

  // Standing still takes a known input, so any other that comes out is rounding noise.
  const still = stateReference(model.numerator, order, () => [1, ...Array(order).fill(0)], order);
  const steadyInput = model.denominator[order] / model.numerator[model.numerator.length - 1];
  const [wobble] = simulate(held, [between(still(0), still(order)).map((input) => input - steadyInput)]);
  if (!wobble.every((error) => Math.abs(error) < WORST_WOBBLE)) throw new UnringError(tooFine);
  return between;
}

/** Held inputs that put the whole state on target once a frame. The target should start at rest at zero. */
export function multirateCommand(
  model: AxisModel,
  target: SmoothTarget,
  stepSeconds: number,
  samples: number,
): MultirateCommand {
  const scaled = transferFunction(scaleFrequencies(model, stepSeconds));
  const order = scaled.denominator.length - 1;
  const relativeDegree = order + 1 - scaled.numerator.length;
  if (relativeDegree < 1)
    throw new UnringError(
      'The model passes its input straight through. Hold the speed instead: divide it by s.',
    );
  if (target(0).length < relativeDegree) {
    throw new UnringError(
      `The model needs ${relativeDegree - 1} derivatives of the target, which has ${target(0).length - 1}. Use a smoother move.`,
    );
  }

  const inputsBetween = frameInputs(scaled);
  const last = Math.ceil(samples / order) * order;
  const inHoldPeriods: SmoothTarget = (time) =>
    target(time * stepSeconds).map((value, i) => value * stepSeconds ** i);
  const stateAt = stateReference(scaled.numerator, order, inHoldPeriods, last);
  const command = new Float64Array(last);
  for (let k = 0; k < last; k += order) command.set(inputsBetween(stateAt(k), stateAt(k + order)), k);
  return { command: command.slice(0, samples), frameSamples: order };
}
