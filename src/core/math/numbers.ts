// Small operations on plain numbers.

/** `most` wins if the bounds cross. */
export const clamp = (value: number, least: number, most: number): number =>
  Math.min(Math.max(value, least), most);

/** As Math.round, whose unpredictable branch costs a twentieth of a whole run. */
export const nearest = (value: number): number => Math.floor(value + 0.5);

export const toSignificantDigits = (value: number, digits: number): number =>
  Number(value.toPrecision(digits));

/** Over the length of `a`. */
export function dot(a: ArrayLike<number>, b: ArrayLike<number>): number {
  let sum = 0;
  for (let k = 0; k < a.length; k++) sum += a[k] * b[k];
  return sum;
}
