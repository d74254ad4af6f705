// The eigenvalues of a real square matrix, as complex numbers.
import { EigenvalueDecomposition, type Matrix } from 'ml-matrix';
import { type Complex, complex, magnitude } from './complex.js';

export function eigenvalues(matrix: Matrix): Complex[] {
  // The library's iteration would never end.
  if (!Number.isFinite(matrix.sum())) throw new RangeError('A matrix that is not finite has no eigenvalues');
  const { realEigenvalues, imaginaryEigenvalues } = new EigenvalueDecomposition(matrix);
  return realEigenvalues.map((re, i) => complex(re, imaginaryEigenvalues[i]));
}

/** The largest size of an eigenvalue. x[k + 1] = matrix x[k] is stable when this is below 1. */
export function spectralRadius(matrix: Matrix): number {
  return Math.max(...eigenvalues(matrix).map(magnitude));
}
