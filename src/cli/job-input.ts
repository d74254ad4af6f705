// Opens the file, or the standard input, that a job for the printer is read from.
import { statSync } from 'node:fs';
import { explainFileError } from '../files/file-errors.js';
import type { GcodeInput } from '../moonraker/files.js';
import { readChunks } from '../pipeline/process-file.js';

export function openInput(path: string): GcodeInput {
  if (path === '-') return { bytes: process.stdin };
  try {
    // A named pipe has no size.
    return { size: statSync(path).size || undefined, bytes: readChunks(path) };
  } catch (error) {
    throw explainFileError(error, 'read', path);
  }
}
