// Turns the operating system's file errors into messages with a remedy.
import { UnringError } from '../core/errors.js';

const EXPLANATIONS: Record<string, string> = {
  ENOENT: 'no such file or folder. Check the path',
  ENOTDIR: 'part of the path is not a folder. Check the path',
  EISDIR: 'it is a folder. Name a file',
  EACCES: 'permission denied. Change its permissions or choose another place',
  EPERM: 'permission denied. Close any program that has it open or choose another place',
  EBUSY: 'another program has it open. Close that program',
  EROFS: 'the disk is read-only. Choose another place',
  ENOSPC: 'the disk is full. Free some space or choose another place',
  EDQUOT: 'the disk quota is used up. Free some space or choose another place',
  EFBIG: 'the file is too large for this disk. Choose another place',
  ELOOP: 'its links form a loop. Check the path',
  ENAMETOOLONG: 'the name is too long. Choose a shorter one',
};

/** Returns the error to throw: an explained one for a system error, any other as it is. */
export function explainFileError(error: unknown, action: 'read' | 'write', path: string): unknown {
  const { code, syscall } = (error ?? {}) as NodeJS.ErrnoException;
  if (!code || !syscall) return error;
  const explanation = EXPLANATIONS[code] ?? `${code}. Check the disk and the path`;
  return new UnringError(`Cannot ${action} ${path}: ${explanation}.`, { cause: error });
}
