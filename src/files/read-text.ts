// Reads small files as people's editors and spreadsheets save them.
import { readFileSync, statSync } from 'node:fs';
import { UnringError } from '../core/errors.js';
import { detectUtf16 } from '../core/gcode/decode.js';
import { explainFileError } from './file-errors.js';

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
