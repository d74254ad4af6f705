import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join, resolve } from 'node:path';
import { describe, onTestFinished } from 'vitest';
import { parseProfile } from '../../src/profile/load.js';

export const projectPath = (...parts) => resolve(import.meta.dirname, '../..', ...parts);
export const fixturePath = (...parts) => projectPath('test/fixtures', ...parts);
export const sharedPath = (...parts) => resolve(process.env.UNRING_SHARED ?? '', ...parts);

export const findChromium = () =>
  (process.env.PATH ?? '')
    .split(delimiter)
    .flatMap((folder) => ['chromium', 'chromium-browser'].map((name) => join(folder, name)))
    .find(existsSync);

export const PRINTERS = ['bedslinger', 'duan-i3', 'neptune4', 'sv08'];

/** A fixture printer, with whole top-level keys replaced by `changes`. */
export function printerProfile(name = 'bedslinger', changes = {}) {
  return parseProfile({
    ...JSON.parse(readFileSync(fixturePath('printers', `${name}.json`), 'utf8')),
    ...changes,
  });
}

/** A suite that needs the reference material, and says so when it is skipped. */
export function describeShared(name, body) {
  if (process.env.UNRING_SHARED) return describe(name, body);
  console.warn(`Skipped "${name}": set UNRING_SHARED to the reference material's folder.`);
  describe(name, (test) => test.skip('needs UNRING_SHARED'));
}

/** A folder that is removed when the running test ends. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'unring test '));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}
