// Replaces a file in one step, so that a failure or Ctrl-C leaves the old one whole.
import { createReadStream, type Stats } from 'node:fs';
import { type FileHandle, open, rename, stat, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname } from 'node:path';
import { UnringError } from '../core/errors.js';
import { holdsProfile, profileInTheWay, refuseReadOnly } from './check-outputs.js';
import { explainFileError } from './file-errors.js';
import { realTarget } from './same-file.js';
import { temporaryIn } from './temporary.js';

/** Gives the new file the old one's mode and, if the system allows it, owner. Says whether it did. */
async function inherit(file: FileHandle, { uid, gid, mode }: Stats): Promise<boolean> {
  // Some disks have neither owners nor modes, and refuse to set them.
  await file.chown(uid, gid).catch(() => {});
  await file.chmod(mode & 0o7777).catch(() => {});
  const now = await file.stat();
  return now.uid === uid && now.gid === gid;
}

/**
 * Lets `fill` write a temporary file beside `path`, then renames it into place. A read-only file is never
 * replaced, and a profile only by another. `lastCheck` may throw to leave the old file in place.
 */
export async function replaceFile<T>(
  path: string,
  fill: (file: FileHandle) => Promise<T>,
  { mustKeepOwner = false, lastCheck = (): void => {} } = {},
): Promise<T> {
  refuseReadOnly(path);
  const target = realTarget(path);
  const existing = await stat(path).catch(() => undefined);
  // A device or a pipe, such as /dev/null, is written to and never replaced.
  const isStream = existing && !existing.isFile() && !existing.isDirectory();
  const { path: temporary, discard } = temporaryIn(isStream ? tmpdir() : dirname(target));
  try {
    const file = await open(temporary, 'wx+', isStream ? 0o600 : existing?.mode);
    let result: T;
    try {
      if (existing?.isFile() && !(await inherit(file, existing)) && mustKeepOwner) {
        throw new UnringError(
          `Cannot change ${path} in place and keep its owner and group. Run as its owner, or write to another file.`,
        );
      }
      result = await fill(file);
      await file.sync();
    } finally {
      await file.close();
    }
    if (holdsProfile(target) && !holdsProfile(temporary)) throw profileInTheWay(path);
    lastCheck();
    await (isStream ? writeFile(path, createReadStream(temporary)) : rename(temporary, target));
    return result;
  } catch (error) {
    throw explainFileError(error, 'write', path);
  } finally {
    discard();
  }
}

export function writeFileAtomically(path: string, content: string | Uint8Array): Promise<void> {
  return replaceFile(path, (file) => file.writeFile(content));
}
