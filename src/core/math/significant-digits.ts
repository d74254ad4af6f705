// Rounding for figures that people read.

export const toSignificantDigits = (value: number, digits: number): number =>
  Number(value.toPrecision(digits));
