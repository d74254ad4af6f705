// Turns a file's bytes into text of one character per byte, and refuses files that are not text.
import { UnringError } from '../errors.js';

const SIGNATURE_BYTES = 4;
/** Binary files have about a hundred control characters in this many bytes, and text a stray one at most. */
const SNIFFED_BYTES = 1024;
const MOST_CONTROL_CHARACTERS = 8;
/** Bounds the lines in hand at once, however large the chunks that arrive. */
const LARGEST_PIECE_BYTES = 2 ** 16;

const SIGNATURES = [
  [
    'GCDE',
    'The input is binary G-code. Turn off "Supports binary G-code" in the slicer and export it again.',
  ],
  [
    'PK\x03\x04',
    'The input is a 3MF, UFP or other zip archive. Export plain G-code from the slicer instead.',
  ],
  ['\x1f\x8b', 'The input is compressed with gzip. Unpack it first.'],
];

const UTF_8 = new TextDecoder('utf-8', { ignoreBOM: true });

/** One character for each byte. TextDecoder's own "latin1" is Windows-1252, which does not give the bytes back. */
export function latin1(bytes: Uint8Array): string {
  const text = UTF_8.decode(bytes);
  const isAscii = text.length === bytes.length && !text.includes('\ufffd');
  return isAscii ? text : new TextDecoder('utf-16le').decode(Uint16Array.from(bytes));
}

export const charCodes = (text: string): Uint8Array => new TextEncoder().encode(text);

/** Recognises UTF-16 by its byte-order mark, or by the zero bytes that ASCII has in it. */
export function detectUtf16(head: Uint8Array): 'utf-16le' | 'utf-16be' | undefined {
  const [a, b, c, d] = head;
  if ((a === 0xff && b === 0xfe) || (a && b === 0 && c && d === 0)) return 'utf-16le';
  if ((a === 0xfe && b === 0xff) || (a === 0 && b && c === 0 && d)) return 'utf-16be';
  return undefined;
}

/** Joining files leaves byte-order marks further down too, where they would hide a command from Klipper. */
export const withoutByteOrderMark = (line: string): string =>
  line.startsWith('\xef') ? line.replace(/^(\xef\xbb\xbf)+/, '') : line;

/** UTF-16 becomes UTF-8, which Klipper reads. Any other encoding is left as it is. */
function chooseDecoder(start: Uint8Array): (bytes: Uint8Array) => string {
  const signature = latin1(start.subarray(0, SIGNATURE_BYTES));
  const refusal = SIGNATURES.find(([magic]) => signature.startsWith(magic));
  if (refusal) throw new UnringError(refusal[1]);
  const utf16 = detectUtf16(start);
  if (!utf16) return latin1;
  const decoder = new TextDecoder(utf16);
  return (bytes) => latin1(charCodes(decoder.decode(bytes, { stream: true })));
}

function refuseBinary(start: string): void {
  if (start.replace(/[\s -\xff]/g, '').length <= MOST_CONTROL_CHARACTERS) return;
  throw new UnringError('The input is not a text file. Give the plain G-code that the slicer exports.');
}

/** The input in pieces of bounded size, the first of which holds the whole signature. */
async function* inPieces(input: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  let start: Uint8Array | undefined = new Uint8Array();
  for await (const chunk of input) {
    const bytes: Uint8Array = start?.length ? Uint8Array.from([...start, ...chunk]) : chunk;
    start = start && bytes.length < SIGNATURE_BYTES ? Uint8Array.from(bytes) : undefined;
    if (start) continue;
    for (let at = 0; at < bytes.length; at += LARGEST_PIECE_BYTES) {
      yield bytes.subarray(at, at + LARGEST_PIECE_BYTES);
    }
  }
  if (start?.length) yield start;
}

export async function* decodeGcode(input: AsyncIterable<Uint8Array>): AsyncGenerator<string> {
  let decode: ((bytes: Uint8Array) => string) | undefined;
  let sniffed = '';
  for await (const bytes of inPieces(input)) {
    decode ??= chooseDecoder(bytes);
    const text = decode(bytes);
    if (sniffed.length < SNIFFED_BYTES) refuseBinary((sniffed = (sniffed + text).slice(0, SNIFFED_BYTES)));
    yield text;
  }
}
