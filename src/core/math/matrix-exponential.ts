// The matrix exponential, which ml-matrix lacks.
import { Matrix } from 'ml-matrix';

const TAYLOR_TERMS = 14;

/** Scaling and squaring around a Taylor series. */
export function matrixExponential(matrix: Matrix): Matrix {
  const squarings = Math.max(0, Math.ceil(Math.log2(matrix.norm('frobenius') || 1)) + 1);
  const small = Matrix.div(matrix, 2 ** squarings);
  let result = Matrix.eye(matrix.rows);
  for (let term = TAYLOR_TERMS; term >= 1; term--) {
    result = small.mmul(result).div(term).add(Matrix.eye(matrix.rows));
  }
  for (let i = 0; i < squarings; i++) result = result.mmul(result);
  return result;
}
