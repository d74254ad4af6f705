// Builds the last release from this clone's history, as the yardstick for speed.
import { execFileSync } from 'node:child_process';
import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';

export const RELEASE = 'c214abe';

/** Returns the path of its command, or nothing if the history does not reach that far. */
export function buildRelease(root, folder) {
  let archive;
  try {
    archive = execFileSync('git', ['archive', RELEASE], { cwd: root, maxBuffer: Infinity, stdio: 'pipe' });
  } catch {
    return undefined;
  }
  mkdirSync(folder);
  execFileSync('tar', ['x'], { cwd: folder, input: archive });
  symlinkSync(join(root, 'node_modules'), join(folder, 'node_modules'));
  execFileSync('npm', ['run', 'build'], { cwd: folder, stdio: 'pipe' });
  return join(folder, 'dist/unring.js');
}
