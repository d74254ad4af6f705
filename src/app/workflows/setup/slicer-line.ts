// The post-processing line for a slicer. Its paths are whole, since a slicer has neither our PATH nor our folder.
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { PACKAGE_ROOT } from '../../../package-root.js';

/** Slicers hand the line to a shell, except on Windows, where a path cannot hold a double quote. */
export function quotePath(path: string, platform = process.platform): string {
  return platform === 'win32' || !/["$`\\!]/.test(path) ? `"${path}"` : `'${path.replaceAll("'", "'\\''")}'`;
}

/** How a program without our PATH starts this Unring. */
export function ownCommand(): string {
  // Only the single executable unpacks this file.
  const isExecutable = existsSync(new URL('start.cjs', PACKAGE_ROOT));
  const script = isExecutable ? [] : [fileURLToPath(new URL('dist/unring.js', PACKAGE_ROOT))];
  return [process.execPath, ...script].map((path) => quotePath(path)).join(' ');
}

export function slicerLine(profilePath: string): string {
  return `${ownCommand()} process --in-place --profile ${quotePath(resolve(profilePath))}`;
}
