import { spawnSync } from 'node:child_process';
import { copyFileSync, existsSync, lstatSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { projectPath, scratchFolder } from '../support/files.js';

test('the pulse plugin is linked and unlinked beside the copy of the macros that setup left', () => {
  const folder = scratchFolder();
  const [macros, plugin] = [join(folder, 'unring.cfg'), join(folder, 'klippy/extras/unring_pulses')];
  mkdirSync(join(folder, 'klippy/extras'), { recursive: true });
  copyFileSync(projectPath('plugins/klipper/unring.cfg'), macros);
  const install = (...more) =>
    spawnSync(projectPath('plugins/klipper/install.sh'), ['--klipper', folder, '--config', folder, ...more])
      .status;
  expect([install(), existsSync(plugin)]).toEqual([0, true]);
  expect([install('--uninstall'), existsSync(plugin), lstatSync(macros).isFile()]).toEqual([0, false, true]);
});
