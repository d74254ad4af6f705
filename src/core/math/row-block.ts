// Up to eight rows of a matrix, stored for the fastest product with a vector.

export const BLOCK_ROWS = 8;

export class RowBlock {
  /** A plain array, which Node 20 reads a quarter faster than a typed one. */
  private readonly columns: number[] = [];

  constructor(rows: readonly Float64Array[]) {
    for (let j = 0; j < rows[0].length; j++)
      for (let i = 0; i < BLOCK_ROWS; i++) this.columns.push(i < rows.length ? rows[i][j] : 0);
  }

  /** Adds to `sums` each row's product with the values from `start` on. Eight sums at once keep the processor busy. */
  addProduct(values: Float64Array, start: number, sums: Float64Array): void {
    const { columns } = this;
    // prettier-ignore
    let s0 = 0, s1 = 0, s2 = 0, s3 = 0, s4 = 0, s5 = 0, s6 = 0, s7 = 0;
    for (let j = 0, count = columns.length >> 3; j < count; j++) {
      const value = values[start + j];
      // The mask lets the engine drop its overflow checks.
      const at = (j & 0xffffff) << 3;
      s0 += columns[at] * value;
      s1 += columns[at + 1] * value;
      s2 += columns[at + 2] * value;
      s3 += columns[at + 3] * value;
      s4 += columns[at + 4] * value;
      s5 += columns[at + 5] * value;
      s6 += columns[at + 6] * value;
      s7 += columns[at + 7] * value;
    }
    sums[0] += s0;
    sums[1] += s1;
    sums[2] += s2;
    sums[3] += s3;
    sums[4] += s4;
    sums[5] += s5;
    sums[6] += s6;
    sums[7] += s7;
  }
}
