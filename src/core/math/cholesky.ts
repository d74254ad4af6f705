// A Cholesky factor on typed arrays. Unlike ml-matrix's it solves in place, and for any leading block.

export class Cholesky {
  private readonly lower: Float64Array;

  /** `entry` is asked only for column <= row. */
  constructor(
    readonly size: number,
    entry: (row: number, column: number) => number,
  ) {
    const lower = (this.lower = new Float64Array(size * size));
    for (let i = 0; i < size; i++) {
      for (let j = 0; j <= i; j++) {
        let rest = entry(i, j);
        for (let k = 0; k < j; k++) rest -= lower[i * size + k] * lower[j * size + k];
        if (i === j && !(rest > 0)) throw new RangeError('The matrix is not positive definite');
        lower[i * size + j] = i === j ? Math.sqrt(rest) : rest / lower[j * size + j];
      }
    }
  }

  /** Replaces the first `count` values by the solution for the matrix's leading block of that size. */
  solveInPlace(values: Float64Array, count = this.size): void {
    const { lower, size } = this;
    for (let i = 0; i < count; i++) {
      let rest = values[i];
      for (let k = 0, row = i * size; k < i; k++) rest -= lower[row + k] * values[k];
      values[i] = rest / lower[i * size + i];
    }
    for (let i = count - 1; i >= 0; i--) {
      const value = (values[i] /= lower[i * size + i]);
      for (let k = 0, row = i * size; k < i; k++) values[k] -= lower[row + k] * value;
    }
  }
}
