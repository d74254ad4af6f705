// Finds how many knots one move can cover, where nothing changes.

/** One sampled quantity, and how far a move may stray from it. */
export interface Series {
  values: Float64Array;
  tolerance: number;
}

/** The last knot, up to `last`, that a steady move from knot `from` can end on and stay close to every series. */
export function straightRunEnd(series: readonly Series[], from: number, last: number): number {
  // Most moves span one knot, which one bend is enough to show.
  for (let i = 0; i < series.length; i++) {
    const { values, tolerance } = series[i];
    if (Math.abs(values[from] - 2 * values[from + 1] + values[from + 2]) > 2 * tolerance) return from + 1;
  }
  let end = from + 1;
  for (let reach = 4; end < last; reach *= 4) {
    const tried = Math.min(from + reach, last);
    end = tried;
    for (let i = 0; i < series.length && end > from + 1; i++) end = runEndOf(series[i], from, end);
    if (end < tried) break;
  }
  return end;
}

/** Narrows the range of slopes that pass close to every knot so far, until the next knot falls outside it. */
function runEndOf({ values, tolerance }: Series, from: number, last: number): number {
  let low = -Infinity;
  let high = Infinity;
  for (let k = from + 1; k <= last; k++) {
    const perKnot = 1 / (k - from);
    const slope = (values[k] - values[from]) * perKnot;
    if (slope < low || slope > high) return k - 1;
    low = Math.max(low, slope - tolerance * perKnot);
    high = Math.min(high, slope + tolerance * perKnot);
  }
  return last;
}
