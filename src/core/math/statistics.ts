// Sums, middles and straight lines through lists of numbers.

export function sum(values: Iterable<number>): number {
  let total = 0;
  for (const value of values) total += value;
  return total;
}

export const mean = (values: ArrayLike<number> & Iterable<number>): number => sum(values) / values.length;

/** The upper middle value, or NaN for an empty list. */
export function median(values: ArrayLike<number>): number {
  return Float64Array.from(values).sort()[values.length >> 1] ?? NaN;
}

/** The first item with the highest score. The list must not be empty. */
export function highest<Item>(items: readonly Item[], score: (item: Item) => number): Item {
  const scores = items.map(score);
  return items[scores.reduce((best, value, i) => (value > scores[best] ? i : best), 0)];
}

export interface Line {
  slope: number;
  intercept: number;
}

/** The least-squares line through points [x, y]. */
export function fitLine(points: readonly (readonly [number, number])[]): Line {
  const [meanX, meanY] = [mean(points.map(([x]) => x)), mean(points.map(([, y]) => y))];
  const spread = sum(points.map(([x]) => (x - meanX) ** 2));
  const slope = spread ? sum(points.map(([x, y]) => (x - meanX) * (y - meanY))) / spread : 0;
  return { slope, intercept: meanY - slope * meanX };
}
