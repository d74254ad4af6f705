// Reads small files as people's editors and spreadsheets save them.
import { readFileSync, statSync } from 'node:fs';
import { UnringError } from '../core/errors.js';
import { explainFileError } from './file-errors.js';

/** Recognises UTF-16 by its byte-order mark, or by the zero bytes that ASCII has in it. */
export function detectUtf16(head: Uint8Array): 'utf-16le' | 'utf-16be' | undefined {
  const [a, b, c, d] = head;
  if ((a === 0xff && b === 0xfe) || (a && b === 0 && c && d === 0)) return 'utf-16le';
  if ((a === 0xfe && b === 0xff) || (a === 0 && b && c === 0 && d)) return 'utf-16be';
  return undefined;
}

/** Decodes UTF-8 or UTF-16, with or without a byte-order mark; anything else as Windows-1252. */
export function decodeText(bytes: Uint8Array): string {
  const utf16 = detectUtf16(bytes);
  if (utf16) return new TextDecoder(utf16).decode(bytes);
  try {
    return new TextDecoder('utf-8', { fatal: true }).decode(bytes);
  } catch {
    return new TextDecoder('windows-1252').decode(bytes);
  }
}

/** Reads a whole file, refusing one over `maxBytes`. `kind` names what was expected, as in "a profile". */
export function readBytes(path: string, maxBytes: number, kind: string): Buffer {
  try {
    const file = statSync(path);
    if (file.size > maxBytes || file.isCharacterDevice()) {
      const limit = `${Math.round(maxBytes / 2 ** 20)} MiB`;
      throw new UnringError(
        `${path} is too large for ${kind} (the limit is ${limit}). Check that it is the right file.`,
      );
    }
    return readFileSync(path);
  } catch (error) {
    throw explainFileError(error, 'read', path);
  }
}
