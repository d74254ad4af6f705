// The words of a G0 to G3 line, with a fast path for the plain lines that make up nearly all of a file.
import { malformedNumber } from './command.js';
import { charCodes } from './decode.js';
import type { Words } from './words.js';

/** NaN stands for a word that is absent. One of these is reused for every line. */
export class MoveWords {
  x = NaN;
  y = NaN;
  z = NaN;
  e = NaN;
  f = NaN;
}

// Klipper reads "X1e-7" as X1 and E-7. Amid capitals, that is never what was meant.
const EXPONENT = /^[^;]*?([XYZEFIJK])[-+]?[\d.]+e[-+]?\d/;

export function readMoveWords(text: string, words: Words, into: MoveWords): void {
  const exponent = EXPONENT.exec(text);
  if (exponent) throw malformedNumber(exponent[1]);
  into.x = words.number('X') ?? NaN;
  into.y = words.number('Y') ?? NaN;
  into.z = words.number('Z') ?? NaN;
  into.e = words.number('E') ?? NaN;
  into.f = words.number('F') ?? NaN;
}

const [SPACE, RETURN, SEMICOLON, MINUS, POINT, ZERO, ONE, E, F, G, X, Y, Z] = charCodes(' \r;-.01EFGXYZ');
/** With no more digits than these, digits over a power of ten is exactly what Number() gives. */
const MOST_DIGITS = 15;
const MOST_WHOLE_DIGITS = 9;
const POWERS_OF_TEN = Float64Array.from({ length: MOST_DIGITS + 1 }, (_, power) => Number(`1e${power}`));

/**
 * Reads a G0 or G1 line that has only X, Y, Z, E and F words, in upper case. Returns where its comment
 * starts (its length if it has none), or -1 for any other line, which is then left to `readMoveWords`.
 */
export function scanPlainMove(text: string, into: MoveWords): number {
  const { length } = text;
  if (length < 3 || text.charCodeAt(0) !== G || text.charCodeAt(2) !== SPACE) return -1;
  // 0 and 1 differ only in their last bit.
  if ((text.charCodeAt(1) | 1) !== ONE) return -1;
  into.x = into.y = into.z = into.e = into.f = NaN;
  let at = 3;
  while (at < length) {
    const letter = text.charCodeAt(at++);
    if (letter === SPACE || letter === RETURN) continue;
    if (letter === SEMICOLON) return at - 1;
    if (at === length) return -1;
    const negative = text.charCodeAt(at) === MINUS;
    if (negative) at++;
    let digits = 0;
    let count = 0;
    let wholeCount = -1;
    for (; at < length; at++) {
      const code = text.charCodeAt(at);
      if (code >= ZERO && code <= ZERO + 9) {
        digits = digits * 10 + (code - ZERO);
        count++;
      } else if (code === POINT && wholeCount < 0) wholeCount = count;
      else break;
    }
    if (wholeCount < 0) wholeCount = count;
    if (!count || count > MOST_DIGITS || wholeCount > MOST_WHOLE_DIGITS) return -1;
    const size = digits / POWERS_OF_TEN[count - wholeCount];
    const value = negative ? -size : size;
    if (letter === X) into.x = value;
    else if (letter === Y) into.y = value;
    else if (letter === E) into.e = value;
    else if (letter === F) into.f = value;
    else if (letter === Z) into.z = value;
    else return -1;
  }
  return length;
}
