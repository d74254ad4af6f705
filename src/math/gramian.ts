// The controllability Gramian over a finite time, which prices a change of state in input energy.
import { Matrix } from 'ml-matrix';
import { matrixExponential } from './matrix-exponential.js';
import { type Dynamics, blockMatrix } from './state-space.js';

/** The integral from 0 to `seconds` of `exp(a t) b b' exp(a' t)`. */
export function controllabilityGramian({ a, b }: Dynamics, seconds: number): Matrix {
  const [states, last] = [a.rows, 2 * a.rows - 1];
  // Van Loan's formula holds exp(-a t), which swamps the result over a long time: use it briefly, then double.
  const doublings = Math.max(0, Math.ceil(Math.log2(a.norm('frobenius') * seconds)));
  const exact = matrixExponential(
    blockMatrix([
      [Matrix.mul(a, -1), b.mmul(b.transpose())],
      [Matrix.zeros(states, states), a.transpose()],
    ]).mul(seconds / 2 ** doublings),
  );
  let transition = exact.subMatrix(states, last, states, last).transpose();
  const gramian = transition.mmul(exact.subMatrix(0, states - 1, states, last));
  for (let i = 0; i < doublings; i++) {
    gramian.add(transition.mmul(gramian).mmul(transition.transpose()));
    transition = transition.mmul(transition);
  }
  return gramian;
}
