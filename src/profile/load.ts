// Finds, reads and checks a profile.
import { existsSync, readdirSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import type { z } from 'zod';
import { UnringError } from '../core/errors.js';
import { MAX_PROFILE_BYTES } from '../files/check-outputs.js';
import { parseJson } from '../files/read-json.js';
import { decodeText, readBytes } from '../files/read-text.js';
import { PACKAGE_ROOT } from '../package-root.js';
import { type Profile, type ProfileDocument, profileSchema } from './schema.js';

const BUNDLED = new URL('profiles/', PACKAGE_ROOT);

export function bundledProfileNames(): string[] {
  return readdirSync(BUNDLED)
    .filter((file) => file.endsWith('.json'))
    .map((file) => file.slice(0, -'.json'.length));
}

function describe(issue: z.core.$ZodIssue): string {
  const field = (path: PropertyKey[]): string =>
    path.map((key, i) => (typeof key === 'number' ? `[${key}]` : (i ? '.' : '') + String(key))).join('') ||
    'the file';
  if (issue.code === 'unrecognized_keys') {
    return `${JSON.stringify(field([...issue.path, issue.keys[0]]))} is not a known key: check its spelling`;
  }
  if (issue.code === 'invalid_type' && issue.input === undefined)
    return `${field(issue.path)} is missing: add it`;
  if (issue.code === 'invalid_key') return `${JSON.stringify(field(issue.path))} ${issue.issues[0].message}`;
  const isOurs = /^[a-z]/.test(issue.message);
  return `${field(issue.path)}${isOurs ? ' ' : ': '}${issue.message}`;
}

function check(
  document: unknown,
  source: string,
  lineOf?: (path: PropertyKey[]) => number | undefined,
): Profile {
  // Compiling a checker would take longer than the one check.
  const result = profileSchema.safeParse(document, { reportInput: true, jitless: true });
  if (result.success) return result.data;
  const { issues } = result.error;
  // A misspelt key also shows up as a missing one; the misspelling is the better clue.
  const issue =
    issues.find(({ path }) => path[0] === 'version') ??
    issues.find(({ code }) => code === 'unrecognized_keys') ??
    issues[0];
  const line = lineOf?.(issue.code === 'unrecognized_keys' ? [...issue.path, issue.keys[0]] : issue.path);
  throw new UnringError(
    `${source}${line ? `, line ${line}` : ''}: ${describe(issue)}. See docs/reference/profile.md.`,
  );
}

/** Checks a parsed document and fills in the defaults. `source` names it in errors. */
export function parseProfile(document: unknown, source = 'The profile'): Profile {
  return check(document, source);
}

/** Checks a profile's text, and gives it as it is written. Errors name `source` and the line. */
export function parseProfileText(text: string, source: string): ProfileDocument {
  const { value, lineOf } = parseJson(text, source);
  check(value, source, lineOf);
  return value as ProfileDocument;
}

const readProfileText = (path: string): string => decodeText(readBytes(path, MAX_PROFILE_BYTES, 'a profile'));

/** Reads and checks a profile, and gives it as it is written. */
export function readProfileDocument(path: string): ProfileDocument {
  return parseProfileText(readProfileText(path), path);
}

/** Loads a profile from a path, or a bundled one by its name. */
export function loadProfile(pathOrName: string): Profile {
  let path = pathOrName;
  if (!existsSync(path)) {
    const names = bundledProfileNames();
    if (!names.includes(pathOrName)) {
      throw new UnringError(
        `There is no profile ${pathOrName}. Give the path of one made by "unring tune", or an example: ${names.join(', ')}.`,
      );
    }
    path = fileURLToPath(new URL(`${pathOrName}.json`, BUNDLED));
  }
  const { value, lineOf } = parseJson(readProfileText(path), path);
  return check(value, path, lineOf);
}
