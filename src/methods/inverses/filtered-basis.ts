// Filtered basis functions with the whole target in view, after Ramani, Duan, Okwudire and Ulsoy (2016).
import { UnringError } from '../../core/errors.js';
import { leastSquares } from '../../core/math/least-squares.js';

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
  const weights = leastSquares(
    basis.map((member) => respond(member)),
    target,
  );
  if (!weights)
    throw new UnringError('Some mix of the basis functions has no effect on the output. Use fewer of them.');
  return target.map((_, k) => weights.reduce((sum, weight, i) => sum + weight * basis[i][k], 0));
}
