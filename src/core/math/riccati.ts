// The algebraic Riccati equations, which give steady-state linear-quadratic gains.
import { Matrix, inverse, solve } from 'ml-matrix';
import { UnringError } from '../errors.js';
import { type Dynamics, blockMatrix } from './state-space.js';

const MAX_ITERATIONS = 100;
/** Convergence is quadratic, so a step this small lands at rounding level. */
const LAST_STEP = 1e-8;
const NO_SOLUTION =
  'No feedback gain stabilises this system. Weight every state that does not settle by itself, and check that the input reaches it.';

/** Newton's iteration, scaled by norms. There is no result if an eigenvalue is on the imaginary axis. */
function matrixSign(matrix: Matrix): Matrix | undefined {
  let sign = matrix;
  for (let i = 0; i < MAX_ITERATIONS; i++) {
    let inverted;
    try {
      inverted = inverse(sign);
    } catch {
      return undefined;
    }
    const scale = Math.sqrt(inverted.norm('frobenius') / sign.norm('frobenius'));
    const next = Matrix.mul(sign, scale / 2).add(inverted.div(2 * scale));
    if (Matrix.sub(next, sign).norm('frobenius') < LAST_STEP * next.norm('frobenius')) return next;
    sign = next;
  }
  return undefined;
}

/** The stabilising P of `P a + a' P - P b r^-1 b' P + q = 0`. The gain is then `r^-1 b' P`. */
export function solveRiccati({ a, b }: Dynamics, q: Matrix, r: Matrix): Matrix {
  const states = a.rows;
  const steering = b.mmul(solve(r, b.transpose()));
  // Solving for P / balance gives both off-diagonal blocks the same size.
  const balance = Math.sqrt(q.norm('frobenius') / steering.norm('frobenius')) || 1;
  const sign = matrixSign(
    blockMatrix([
      [a, steering.mul(-balance)],
      [Matrix.div(q, -balance), a.transpose().neg()],
    ]),
  );
  if (!sign) throw new UnringError(NO_SOLUTION);
  // The columns of [I; P] span the Hamiltonian's stable subspace, which sign + I sends to zero.
  const shifted = sign.add(Matrix.eye(2 * states));
  const half = (first: number): Matrix => shifted.subMatrix(0, 2 * states - 1, first, first + states - 1);
  const p = solve(half(states), half(0));
  return Matrix.add(p, p.transpose()).mul(-balance / 2);
}

/** The same for a sampled system, by the doubling algorithm. The gain is then `(r + b' P b)^-1 b' P a`. */
export function solveDiscreteRiccati({ a, b }: Dynamics, q: Matrix, r: Matrix): Matrix {
  let [transition, steering, p] = [a, b.mmul(solve(r, b.transpose())), q];
  for (let i = 0; i < MAX_ITERATIONS; i++) {
    if (transition.norm('frobenius') < LAST_STEP) return p;
    const damping = inverse(steering.mmul(p).add(Matrix.eye(a.rows)));
    [transition, steering, p] = [
      transition.mmul(damping).mmul(transition),
      transition.mmul(damping).mmul(steering).mmul(transition.transpose()).add(steering),
      transition.transpose().mmul(p).mmul(damping).mmul(transition).add(p),
    ];
  }
  throw new UnringError(NO_SOLUTION);
}
