// What the second release wrote: `tuned.json` by `tune --config`, and `settings/` by `setup`, less its plots and
// captures. The first release had no settings folder, and load.test.ts opens its profile.
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { loadProfile } from '../../src/profile/load.js';
import { configFolder, findSetup, makeDefault, printerFolder } from '../../src/profile/saved-setups.js';
import { processed, slicedLayers } from '../host/file-rig.js';
import { fixturePath } from '../support/files.js';

const PRINTER = 'http://127.0.0.1:34681';
const SAVED_IN = '/tmp/owner/unring';

async function expectWhole(path) {
  const profile = loadProfile(path);
  expect(profile).toMatchObject(JSON.parse(readFileSync(path, 'utf8')));
  expect(await processed(slicedLayers(1), profile)).toContain('UNRING_BEGIN');
}

test('a profile tuned by the second release opens whole, and processes a print', async () => {
  await expectWhole(fixturePath('second-release/tuned.json'));
});

test("the second release's settings folder still gives its printer and profile", async () => {
  cpSync(fixturePath('second-release/settings'), configFolder(), { recursive: true });
  // The list holds full paths.
  const list = join(configFolder(), 'setups.json');
  writeFileSync(list, readFileSync(list, 'utf8').replace(SAVED_IN, configFolder()));
  const setup = { printer: PRINTER, profile: join(printerFolder(PRINTER), 'profile.json') };
  expect(findSetup({})).toEqual(setup);
  await expectWhole(setup.profile);
  await makeDefault('other.json', 'http://127.0.0.1:7125');
  expect(findSetup({ printer: PRINTER })).toEqual(setup);
});
