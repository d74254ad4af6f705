// Refuses, before any work, a run whose outputs would replace something that the user needs.
import { accessSync, constants, readFileSync, statSync } from 'node:fs';
import { UnringError } from '../core/errors.js';
import { explainFileError } from './file-errors.js';
import { decodeText } from './read-text.js';
import { fileIdentity } from './same-file.js';

export const MAX_PROFILE_BYTES = 2 ** 20;
const [STANDARD_INPUT, STANDARD_OUTPUT] = [0, 1];

/** "-" is the standard input or output. */
type Paths = readonly (string | undefined)[];

interface RunFiles {
  inputs?: Paths;
  outputs?: Paths;
  /** The one output that is meant to replace a profile. */
  savedProfile?: string;
}

/** Goes by the text alone, so that a profile with a slip in it is protected too. */
export function holdsProfile(path: string): boolean {
  try {
    const file = statSync(path);
    if (!file.isFile() || file.size > MAX_PROFILE_BYTES) return false;
    const text = decodeText(readFileSync(path));
    return /^\s*\{/.test(text) && ['version', 'printer', 'axes'].every((key) => text.includes(`"${key}"`));
  } catch {
    return false;
  }
}

export const profileInTheWay = (path: string): UnringError =>
  new UnringError(`${path} is a profile, and the output would replace it. Choose another name.`);

/** A rename would replace a read-only file, and root may write to one, so neither is left to the system. */
export function refuseReadOnly(path: string): void {
  try {
    const file = statSync(path, { throwIfNoEntry: false });
    if (!file?.isFile()) return;
    if (!(file.mode & 0o222))
      throw new UnringError(
        `Cannot write ${path}: it is read-only. Make it writable, or write to another file.`,
      );
    accessSync(path, constants.W_OK);
  } catch (error) {
    throw explainFileError(error, 'write', path);
  }
}

/** Throws if an output is an input, another output, a profile or a read-only file, under any name. */
export function checkOutputs({ inputs = [], outputs = [], savedProfile }: RunFiles): void {
  const given = (paths: Paths): string[] => paths.filter((path) => path !== undefined);
  const taken = new Map<string | undefined, string>();
  for (const path of given(inputs)) {
    if (path === '-') taken.set(fileIdentity(STANDARD_INPUT), 'the standard input');
    else taken.set(fileIdentity(path), `the input ${path}`);
  }
  for (const [i, path] of given([savedProfile, ...outputs]).entries()) {
    const identity = fileIdentity(path === '-' ? STANDARD_OUTPUT : path);
    if (identity === undefined) continue;
    const name = path === '-' ? 'The standard output' : `The output ${path}`;
    if (path !== '-' && (i > 0 || savedProfile === undefined) && holdsProfile(path))
      throw profileInTheWay(path);
    if (taken.has(identity))
      throw new UnringError(`${name} would replace ${taken.get(identity)}. Choose another name.`);
    if (path !== '-') refuseReadOnly(path);
    taken.set(identity, `another output of this run, ${path}`);
  }
}
