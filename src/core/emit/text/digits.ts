// Writes decimal digits into bytes, three at a time from a table, since an hour of printing has millions of numbers.

const GROUP = 1000;
const POINT = 0x2e;
const ZEROS = 0x303030;

/** By a group's value: its digits as little-endian bytes, and how many are left without zeros at the start or end. */
const digitsOf = new Uint32Array(GROUP);
const lengthAsWhole = new Uint8Array(GROUP);
const lengthAsFraction = new Uint8Array(GROUP);
for (let value = 0; value < GROUP; value++) {
  digitsOf[value] = ZEROS + (((value / 100) | 0) + ((((value / 10) | 0) % 10) << 8) + ((value % 10) << 16));
  lengthAsWhole[value] = value < 10 ? 1 : value < 100 ? 2 : 3;
  lengthAsFraction[value] = value % 10 ? 3 : value % 100 ? 2 : 1;
}

/** Returns where the number ends. Up to three bytes past that are overwritten too. */
export function writeWhole(bytes: DataView, at: number, value: number): number {
  if (value < GROUP) {
    const length = lengthAsWhole[value];
    bytes.setUint32(at, digitsOf[value] >> (8 * (3 - length)), true);
    return at + length;
  }
  const thousands = (value / GROUP) | 0;
  const end = writeWhole(bytes, at, thousands);
  bytes.setUint32(end, digitsOf[value - GROUP * thousands], true);
  return end + 3;
}

/** The same for a point and up to six decimals, without zeros at the end. `millionths` is not 0. */
export function writeFraction(bytes: DataView, at: number, millionths: number): number {
  const thousandths = (millionths / GROUP) | 0;
  const rest = millionths - GROUP * thousandths;
  bytes.setUint32(at, POINT | (digitsOf[thousandths] << 8), true);
  bytes.setUint32(at + 4, digitsOf[rest], true);
  return at + (rest ? 4 + lengthAsFraction[rest] : 1 + lengthAsFraction[thousandths]);
}
