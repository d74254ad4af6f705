// Replaces a file in one step, so that a failure or Ctrl-C leaves the old one whole.
import { randomBytes } from 'node:crypto';
import { createReadStream, existsSync, rmSync } from 'node:fs';
import { type FileHandle, open, realpath, rename, stat, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { explainFileError } from './file-errors.js';

/** Lets `fill` write a temporary file beside `path`, then renames it into place. */
export async function replaceFile<T>(path: string, fill: (file: FileHandle) => Promise<T>): Promise<T> {
  const target = await realpath(path).catch(() => path);
  const existing = await stat(path).catch(() => undefined);
  // A device or a pipe, such as /dev/null, is written to and never replaced.
  const isStream = existing && !existing.isFile() && !existing.isDirectory();
  const temporary = join(
    isStream ? tmpdir() : dirname(target),
    `.unring-${randomBytes(6).toString('hex')}.tmp`,
  );
  const discard = (): void => {
    if (existsSync(temporary)) rmSync(temporary);
  };
  process.on('exit', discard);
  try {
    const file = await open(temporary, 'wx+', isStream ? 0o600 : existing?.mode);
    let result: T;
    try {
      result = await fill(file);
      await file.sync();
    } finally {
      await file.close();
    }
    await (isStream ? writeFile(path, createReadStream(temporary)) : rename(temporary, target));
    return result;
  } catch (error) {
    throw explainFileError(error, 'write', path);
  } finally {
    process.off('exit', discard);
    discard();
  }
}

export function writeFileAtomically(path: string, content: string | Uint8Array): Promise<void> {
  return replaceFile(path, (file) => file.writeFile(content));
}
