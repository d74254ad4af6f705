// Levenberg-Marquardt on a vector of residuals, run until it stops gaining.
import { levenbergMarquardt } from 'ml-levenberg-marquardt';
import { dot } from './numbers.js';

export interface LeastSquaresProblem {
  residuals(parameters: readonly number[]): Float64Array;
  /** One row for each residual: its derivative by each parameter. */
  jacobian(parameters: readonly number[]): number[][];
}

const STEPS_PER_ROUND = 4;
const MAX_ROUNDS = 20;
const MAX_FAILED_ROUNDS = 3;

/**
 * Stops once a round lowers the sum of squares by less than the fraction `tolerance`. The library has no
 * such test and also takes steps uphill, so it runs in short rounds, each from the best point so far.
 */
export function minimiseSquares(
  problem: LeastSquaresProblem,
  initial: readonly number[],
  tolerance: number,
): { parameters: number[]; cost: number } {
  const first = problem.residuals(initial);
  const rows = { x: first.map((_, i) => i), y: new Float64Array(first.length) };
  const byRow = <Row>(values: ArrayLike<Row>): ((row: number) => Row) => {
    return (row) => values[row];
  };
  let best = { parameters: [...initial], cost: dot(first, first) };
  let [relativeDamping, failures] = [1, 0];
  for (let round = 0; round < MAX_ROUNDS && failures < MAX_FAILED_ROUNDS && best.cost > 1e-6; round++) {
    const result = levenbergMarquardt(rows, (parameters) => byRow(problem.residuals(parameters)), {
      initialValues: best.parameters,
      jacobianFunction: (parameters) => byRow(problem.jacobian(parameters)),
      damping: relativeDamping * best.cost,
      dampingStepDown: 4,
      maxIterations: STEPS_PER_ROUND,
    });
    const gain = 1 - result.parameterError / best.cost;
    if (gain > 0) {
      best = { parameters: result.parameterValues, cost: result.parameterError };
      if (gain < tolerance) break;
      [relativeDamping, failures] = [Math.max(relativeDamping / 5, 1e-2), 0];
    } else [relativeDamping, failures] = [relativeDamping * 30, failures + 1];
  }
  return best;
}
