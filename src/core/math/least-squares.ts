// Linear least squares on long columns, where ml-matrix's row-major QR is several times slower.
import { dot } from './numbers.js';

/** A column with less than this part of the longest one left is rounding noise. */
const LOST_RANK = 1e-12;

/** The weights of `columns` whose sum is closest to `target`, or nothing if the columns are dependent. */
export function leastSquares(columns: readonly Float64Array[], target: Float64Array): number[] | undefined {
  const noise = LOST_RANK ** 2 * Math.max(...columns.map((column) => dot(column, column)));
  // Modified Gram-Schmidt is as stable as Householder's method when the target rides along as a last column.
  const left = [...columns, target].map((column) => column.slice());
  const overlaps: number[][] = [];
  for (let i = 0; i < columns.length; i++) {
    const size = dot(left[i], left[i]);
    if (!(size > noise)) return undefined;
    overlaps.push(left.slice(i + 1).map((later) => removeAlong(left[i], size, later)));
  }
  return overlaps.reduceRight<number[]>(
    (later, row) => [later.reduce((rest, weight, j) => rest - row[j] * weight, row[later.length]), ...later],
    [],
  );
}

function removeAlong(direction: Float64Array, squaredLength: number, column: Float64Array): number {
  const overlap = dot(direction, column) / squaredLength;
  for (let k = 0; k < column.length; k++) column[k] -= overlap * direction[k];
  return overlap;
}
