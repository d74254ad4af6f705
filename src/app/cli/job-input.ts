// Opens the file, or the standard input, that a job for the printer is read from.
import { fstatSync, statSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { explainFileError } from '../../files/file-errors.js';
import { readInput } from '../../files/read-input.js';
import { makeScratchFolder } from '../../files/temporary.js';
import type { GcodeInput } from '../../host/files.js';
import { Option } from 'commander';

export function openInput(path: string): GcodeInput {
  try {
    const file = path === '-' ? fstatSync(0) : statSync(path);
    // A pipe has no size.
    return { size: (file.isFile() && file.size) || undefined, bytes: readInput(path) };
  } catch (error) {
    throw explainFileError(error, 'read', path);
  }
}

/** For a job that reads for hours: a file is copied first, so that a new export cannot end the print. */
export async function openPrivateCopy(path: string): Promise<GcodeInput> {
  const input = openInput(path);
  if (!input.size) return input;
  const copy = join(makeScratchFolder().path, 'sliced.gcode');
  await writeFile(copy, input.bytes).catch((error: unknown) => {
    throw explainFileError(error, 'write', tmpdir());
  });
  return openInput(copy);
}

export function forceOption(): Option {
  return new Option('--force', 'print even if the profile or the file was made for another printer or state');
}
