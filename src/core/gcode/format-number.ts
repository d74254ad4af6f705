// Numbers as G-code words. Klipper reads the "e" of an exponent as the extruder and ignores NaN.

/** Plain decimal notation with no trailing zeros. */
export function formatNumber(value: number, decimals: number): string {
  if (!(Math.abs(value) < 1e15)) throw new RangeError(`Refusing to write ${value} into G-code`);
  if (Number.isInteger(value)) return String(value);
  const fixed = value.toFixed(decimals);
  const text = decimals ? fixed.replace(/\.?0+$/, '') : fixed;
  return text === '-0' ? '0' : text;
}
