// An axis model as one ratio of polynomials, in state-space form, and sampled.
import { Matrix } from 'ml-matrix';
import { type Complex, magnitude } from '../math/complex.js';
import { eigenvalues } from '../math/eigenvalues.js';
import { withoutLeadingZeros } from '../math/polynomial.js';
import { polynomialProduct, polynomialSum } from '../math/polynomial-algebra.js';
import { type StateSpace, zeroOrderHold } from '../math/state-space.js';
import type { AxisModel, TransferFunction } from './axis-model.js';

/** G(z) = gain * product of (z - zero) / product of (z - pole). */
export interface ZerosAndPoles {
  zeros: readonly Complex[];
  poles: readonly Complex[];
  gain: number;
}

/** Shares that sum to 1 leave a direct term of rounding size, which would pass for a very fast zero. */
const NEGLIGIBLE_DIRECT = 1e-9;

function significant({ direct, terms }: AxisModel): AxisModel {
  return {
    direct: Math.abs(direct) < NEGLIGIBLE_DIRECT ? 0 : direct,
    terms: terms.filter(({ numerator }) => numerator.some((coefficient) => coefficient !== 0)),
  };
}

export function transferFunction(model: AxisModel): TransferFunction {
  const { direct, terms } = significant(model);
  return terms.reduce(
    (sum, term) => ({
      numerator: withoutLeadingZeros(
        polynomialSum(
          polynomialProduct(sum.numerator, term.denominator),
          polynomialProduct(term.numerator, sum.denominator),
        ),
      ),
      denominator: polynomialProduct(sum.denominator, term.denominator),
    }),
    { numerator: [direct], denominator: [1] },
  );
}

/**
 * The controllable canonical form of a strictly proper term with a monic denominator. Each state is the
 * derivative of the one before, divided by `rate`.
 */
export function companionForm({ numerator, denominator }: TransferFunction, rate: number): StateSpace {
  const order = denominator.length - 1;
  const [a, b, c] = [Matrix.zeros(order, order), Matrix.zeros(order, 1), Matrix.zeros(1, order)];
  for (let power = 0; power < order; power++) {
    if (power) a.set(power - 1, power, rate);
    a.set(order - 1, power, -denominator[order - power] / rate ** (order - power - 1));
    c.set(0, power, (numerator.at(-1 - power) ?? 0) / rate ** (order - power));
  }
  b.set(order - 1, 0, rate);
  return { a, b, c, d: Matrix.zeros(1, 1) };
}

/** The geometric mean of the sizes of the poles that are not at zero. */
function meanPole({ denominator }: TransferFunction): number {
  const last = denominator.findLastIndex((coefficient) => coefficient !== 0);
  return last ? Math.abs(denominator[last]) ** (1 / last) : 1;
}

/** A grid of models, one row per output and one column per input, sampled with each input held. */
export function heldSystem(
  grid: readonly (readonly (AxisModel | undefined)[])[],
  stepSeconds: number,
): StateSpace {
  const d = Matrix.zeros(grid.length, grid[0].length);
  const parts = grid.flatMap((row, output) =>
    row.flatMap((model, input) => {
      const { direct, terms } = significant(model ?? { direct: 0, terms: [] });
      d.set(output, input, direct);
      return terms.map((term) => ({ output, input, ...companionForm(term, meanPole(term)) }));
    }),
  );
  // A rigid machine gets one idle state, since a matrix cannot be empty.
  const states = parts.reduce((sum, part) => sum + part.a.rows, 0) || 1;
  const [a, b, c] = [
    Matrix.zeros(states, states),
    Matrix.zeros(states, d.columns),
    Matrix.zeros(d.rows, states),
  ];
  let first = 0;
  for (const part of parts) {
    const held = zeroOrderHold(part, stepSeconds);
    a.setSubMatrix(held.a, first, first);
    b.setSubMatrix(held.b, first, part.input);
    c.setSubMatrix(held.c, part.output, first);
    first += part.a.rows;
  }
  return { a, b, c, d };
}

/** Factors a sampled system with one input and one output. */
export function zerosAndPoles({ a, b, c, d }: StateSpace): ZerosAndPoles {
  let [delay, gain, ahead] = [0, d.get(0, 0), c];
  for (; gain === 0 && delay < a.rows; delay++) [gain, ahead] = [ahead.dot(b), ahead.mmul(a)];
  if (gain === 0) throw new RangeError('The output does not depend on the input');
  // The exact inverse has the zeros as its poles, and one more at the origin for each sample of delay.
  const zeros = eigenvalues(Matrix.sub(a, b.mmul(ahead).div(gain)))
    .sort((left, right) => magnitude(left) - magnitude(right))
    .slice(delay);
  return { zeros, poles: eigenvalues(a), gain };
}
