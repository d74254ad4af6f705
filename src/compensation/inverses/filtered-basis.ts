// Filtered basis functions with the whole target in view, after Ramani, Duan, Okwudire and Ulsoy (2016).
import { Matrix, QrDecomposition } from 'ml-matrix';
import { UnringError } from '../../errors.js';

/** A pivot this far below the largest is rounding noise. */
const LOST_RANK = 1e-12;

/**
 * The mix of `basis` whose response is closest to `target`. `respond` runs a command through any linear
 * model from zero state; the model is never inverted, so its zeros may lie anywhere.
 */
export function filteredBasisCommand(
  respond: (command: Float64Array) => Float64Array,
  basis: readonly Float64Array[],
  target: Float64Array,
): Float64Array {
  if (!basis.length || basis.some((member) => member.length !== target.length))
    throw new UnringError(`Give basis functions as long as the target, which has ${target.length} samples.`);
  const factors = new QrDecomposition(new Matrix(basis.map((member) => respond(member))).transpose());
  const pivots = factors.upperTriangularMatrix.diag().map(Math.abs);
  if (!(Math.min(...pivots) > LOST_RANK * Math.max(...pivots)))
    throw new UnringError('Some mix of the basis functions has no effect on the output. Use fewer of them.');
  const weights = factors.solve(Matrix.columnVector(target)).to1DArray();
  return target.map((_, k) => weights.reduce((sum, weight, i) => sum + weight * basis[i][k], 0));
}
