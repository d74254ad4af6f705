// A finite filter over a stretch of samples, written for speed.

/** Samples worked on at once. Each tap and value is then read once for them all, and more would not fit the registers. */
export const FILTERED_AT_ONCE = 6;

/**
 * Adds the product of `taps` with the values from `start` on to `sums[at]`, and does the same for the next few sums,
 * each one value later.
 */
export function addFiltered(
  taps: readonly number[],
  values: Float64Array,
  start: number,
  sums: Float64Array,
  at: number,
): void {
  // prettier-ignore
  let s0 = 0, s1 = 0, s2 = 0, s3 = 0, s4 = 0, s5 = 0;
  // prettier-ignore
  let v0 = values[start], v1 = values[start + 1], v2 = values[start + 2], v3 = values[start + 3], v4 = values[start + 4];
  for (let j = 0, next = start + 5; j < taps.length; j++) {
    const tap = taps[j];
    const v5 = values[next + j];
    s0 += tap * v0;
    s1 += tap * (v0 = v1);
    s2 += tap * (v1 = v2);
    s3 += tap * (v2 = v3);
    s4 += tap * (v3 = v4);
    s5 += tap * (v4 = v5);
  }
  sums[at] += s0;
  sums[at + 1] += s1;
  sums[at + 2] += s2;
  sums[at + 3] += s3;
  sums[at + 4] += s4;
  sums[at + 5] += s5;
}
