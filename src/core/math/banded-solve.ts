// Solves a symmetric, positive definite banded system in time proportional to its size.

/** `bands[d][i]` is the entry in row i and column i + d. Both arguments are overwritten; returns `values`. */
export function solveBanded(bands: readonly Float64Array[], values: Float64Array): Float64Array {
  const reach = (row: number): number => Math.min(bands.length, values.length - row);
  for (let row = 0; row < values.length; row++) {
    for (let below = 1; below < reach(row); below++) {
      const factor = bands[below][row] / bands[0][row];
      for (let d = below; d < reach(row); d++) bands[d - below][row + below] -= factor * bands[d][row];
      values[row + below] -= factor * values[row];
    }
  }
  for (let row = values.length - 1; row >= 0; row--) {
    for (let d = 1; d < reach(row); d++) values[row] -= bands[d][row] * values[row + d];
    values[row] /= bands[0][row];
  }
  return values;
}
