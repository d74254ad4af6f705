// Replaces a file in one step, so that a failure or Ctrl-C leaves the old one whole.
import { randomBytes } from 'node:crypto';
import { rmSync } from 'node:fs';
import { type FileHandle, open, realpath, rename, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { explainFileError } from './file-errors.js';

/** Lets `fill` write a temporary file beside `path`, then renames it into place. */
export async function replaceFile<T>(path: string, fill: (file: FileHandle) => Promise<T>): Promise<T> {
  const target = await realpath(path).catch(() => path);
  const temporary = join(dirname(target), `.unring-${randomBytes(6).toString('hex')}.tmp`);
  const discard = (): void => rmSync(temporary, { force: true });
  process.on('exit', discard);
  try {
    const existing = await stat(target).catch(() => undefined);
    const file = await open(temporary, 'wx+', existing?.mode);
    let result: T;
    try {
      result = await fill(file);
      await file.sync();
    } finally {
      await file.close();
    }
    await rename(temporary, target);
    return result;
  } catch (error) {
    try {
      discard();
    } catch {
      // The folder itself is unusable; the first error says why.
    }
    throw explainFileError(error, 'write', path);
  } finally {
    process.off('exit', discard);
  }
}

export function writeFileAtomically(path: string, content: string | Uint8Array): Promise<void> {
  return replaceFile(path, (file) => file.writeFile(content));
}
