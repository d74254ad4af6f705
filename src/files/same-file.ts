// Tells whether two paths lead to one file, whether or not it exists yet.
import { type BigIntStats, fstatSync, readlinkSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, isAbsolute, join, resolve, sep } from 'node:path';

const MAX_LINKS = 40;
const IGNORES_CASE = process.platform === 'win32' || process.platform === 'darwin';

export function attempt<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}

/** Where a write to `path` would land, following links even to a file that is not there yet. */
export function realTarget(path: string, linksLeft = MAX_LINKS): string {
  const folder = attempt(() => realpathSync.native(dirname(path)));
  if (folder === undefined || /[/\\]$/.test(path)) return path;
  const target = join(folder, basename(path));
  const link = linksLeft ? attempt(() => readlinkSync(target)) : undefined;
  // Not joined, which would cancel a ".." against the link before it.
  return link === undefined
    ? target
    : realTarget(isAbsolute(link) ? link : folder + sep + link, linksLeft - 1);
}

const inode = (file: BigIntStats | undefined): string | undefined =>
  file?.isFile() && file.ino ? `${file.dev}:${file.ino}` : undefined;

/** Equal for every way to name one plain file. Undefined for a device or a pipe, which nothing replaces. */
export function fileIdentity(pathOrDescriptor: string | number): string | undefined {
  if (typeof pathOrDescriptor === 'number')
    return inode(attempt(() => fstatSync(pathOrDescriptor, { bigint: true })));
  const file = attempt(() => statSync(pathOrDescriptor, { bigint: true }));
  if (file && !file.isFile()) return undefined;
  const target = resolve(realTarget(pathOrDescriptor));
  return inode(file) ?? (IGNORES_CASE ? target.toLowerCase() : target);
}

export function isSameFile(first: string, second: string): boolean {
  const identity = fileIdentity(first);
  return identity !== undefined && identity === fileIdentity(second);
}
