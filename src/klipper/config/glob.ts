// Finds the files that an [include] pattern names, as Python's glob does.
import { readdirSync, statSync } from 'node:fs';
import { isAbsolute, join, parse } from 'node:path';

export const hasWildcard = (pattern: string): boolean => /[*?[]/.test(pattern);

function statOrNothing(path: string): ReturnType<typeof statSync> {
  try {
    return statSync(path);
  } catch {
    return undefined;
  }
}

function visibleNames(folder: string, withHidden: boolean): string[] {
  try {
    return readdirSync(folder).filter((name) => withHidden || !name.startsWith('.'));
  } catch {
    return [];
  }
}

function matchesCharacter(token: string, character: string): boolean {
  if (token.length === 1) return token === '?' || token === character;
  const negated = token[1] === '!';
  const ranges = token.slice(negated ? 2 : 1, -1).match(/.-.|./g) ?? [];
  return ranges.some((range) => range[0] <= character && character <= range[range.length - 1]) !== negated;
}

/** Steps back only to the latest star, so that no pattern can take long. */
function matchesName(tokens: readonly string[], name: string): boolean {
  let [next, star, starAt] = [0, -1, 0];
  for (let at = 0; at < name.length;) {
    if (tokens[next] === '*') [star, starAt] = [next++, at];
    else if (next < tokens.length && matchesCharacter(tokens[next], name[at]))
      [next, at] = [next + 1, at + 1];
    else if (star >= 0) [next, at] = [star + 1, ++starAt];
    else return false;
  }
  return tokens.slice(next).every((token) => token === '*');
}

/**
 * The plain files that match, sorted. "**" crosses folders, as in Kalico. `onVisit` is called for every
 * name looked at, and may throw to end a search that has grown too large.
 */
export function matchingFiles(folder: string, pattern: string, onVisit: () => void): string[] {
  const root = isAbsolute(pattern) ? parse(pattern).root : '';
  const parts = pattern.slice(root.length).split('/').filter(Boolean);
  const found = new Set<string>();
  const walk = (path: string, depth: number): void => {
    onVisit();
    const part = parts[depth];
    if (part === undefined) {
      if (statOrNothing(path)?.isFile()) found.add(path);
    } else if (!hasWildcard(part)) walk(join(path, part), depth + 1);
    else if (part === '**') {
      walk(path, depth + 1);
      for (const name of visibleNames(path, false)) walk(join(path, name), depth);
    } else {
      const tokens = part.match(/\[!?.[^\]]*\]|./g) ?? [];
      for (const name of visibleNames(path, part.startsWith('.'))) {
        if (matchesName(tokens, name)) walk(join(path, name), depth + 1);
        else onVisit();
      }
    }
  };
  walk(root || folder, 0);
  return [...found].sort();
}
