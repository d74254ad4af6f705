export const sampled = (length, valueAt) => Float64Array.from({ length }, (_, k) => valueAt(k));
export const errors = (actual, wanted) => wanted.map((value, k) => actual[k] - value);
export const peak = (signal) => signal.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
export const rms = (signal) => Math.hypot(...signal) / Math.sqrt(signal.length);

/** Rises from 0 to 1 as `part` does, with no speed or acceleration at either end. */
export function quintic(part) {
  const v = Math.min(Math.max(part, 0), 1);
  return 10 * v ** 3 - 15 * v ** 4 + 6 * v ** 5;
}
