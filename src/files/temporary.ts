// Temporary files and folders. Each is named for its process, so that a later run can clear what a killed one left.
import { createHash, randomBytes } from 'node:crypto';
import { lstatSync, mkdirSync, readdirSync, readlinkSync, rmSync } from 'node:fs';
import { hostname, tmpdir } from 'node:os';
import { join } from 'node:path';
import { explainFileError } from './file-errors.js';
import { attempt } from './same-file.js';

/** Earlier releases wrote neither the computer nor the process. */
const TEMPORARY_NAME = /^\.unring-(?:([\da-f]{8})-(\d+)-)?[\da-f]{12}\.tmp$/;
/** Where its process cannot be looked for, a file counts as left behind after this long without a write. */
const ABANDONED_MS = 86_400_000;

/** Where a process id has its meaning: a folder may be shared with other computers, and with containers. */
const computerTag = (): string =>
  createHash('sha256')
    .update(`${hostname()} ${attempt(() => readlinkSync('/proc/self/ns/pid'))}`)
    .digest('hex')
    .slice(0, 8);

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code !== 'ESRCH';
  }
}

function clearLeftovers(folder: string, ownTag: string): void {
  for (const name of attempt(() => readdirSync(folder)) ?? []) {
    const [isOurs, tag, pid] = TEMPORARY_NAME.exec(name) ?? [];
    if (!isOurs) continue;
    const path = join(folder, name);
    attempt(() => {
      const isLeft =
        tag === ownTag ? !isRunning(Number(pid)) : Date.now() - lstatSync(path).mtimeMs > ABANDONED_MS;
      if (isLeft) rmSync(path, { recursive: true });
    });
  }
}

export interface Temporary {
  path: string;
  /** Removes whatever is at the path. The end of the process does so too. */
  discard: () => void;
}

/** A new name in `folder`, at which nothing is made yet. */
export function temporaryIn(folder: string): Temporary {
  const tag = computerTag();
  clearLeftovers(folder, tag);
  const path = join(folder, `.unring-${tag}-${process.pid}-${randomBytes(6).toString('hex')}.tmp`);
  const discard = (): void => {
    process.off('exit', discard);
    attempt(() => rmSync(path, { recursive: true }));
  };
  process.on('exit', discard);
  return { path, discard };
}

/** A folder that only this user can read. */
export function makeScratchFolder(): Temporary {
  const folder = temporaryIn(tmpdir());
  try {
    mkdirSync(folder.path, { mode: 0o700 });
    return folder;
  } catch (error) {
    folder.discard();
    throw explainFileError(error, 'write', tmpdir());
  }
}

export async function withScratchFolder<T>(work: (folder: string) => Promise<T>): Promise<T> {
  const { path, discard } = makeScratchFolder();
  return work(path).finally(discard);
}
