import { spawnSync } from 'node:child_process';
import {
  existsSync,
  mkdirSync,
  readFileSync,
  readdirSync,
  realpathSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { projectPath, scratchFolder } from '../../support/files.js';

function printerHome(firmware = 'klipper') {
  const home = scratchFolder();
  const [config, klippy] = [join(home, 'printer_data/config'), join(home, firmware, 'klippy')];
  for (const folder of [config, join(klippy, 'extras')]) mkdirSync(folder, { recursive: true });
  const install = (...args) =>
    spawnSync(projectPath('plugins/klipper/install.sh'), args, {
      env: { ...process.env, HOME: home },
      encoding: 'utf8',
    });
  return {
    home,
    klippy,
    install,
    macros: join(config, 'unring.cfg'),
    plugin: join(klippy, 'extras/unring_pulses'),
  };
}
const source = (name) => realpathSync(projectPath('plugins/klipper', name));

describe('the install script', () => {
  test('can be run twice, and undone twice, leaving nothing behind', () => {
    const { home, install, macros, plugin } = printerHome();
    const before = readdirSync(home, { recursive: true });
    expect([install().status, install().status]).toEqual([0, 0]);
    expect([realpathSync(plugin), realpathSync(macros)]).toEqual([
      source('unring_pulses'),
      source('unring.cfg'),
    ]);
    expect(readdirSync(plugin)).not.toContain('unring_pulses');
    expect([install('--uninstall').status, install('--uninstall').status]).toEqual([0, 0]);
    expect(readdirSync(home, { recursive: true })).toEqual(before);
  });

  test("uses Kalico's plugin folder", () => {
    const { klippy, install, plugin } = printerHome('kalico');
    mkdirSync(join(klippy, 'plugins'));
    writeFileSync(join(klippy, 'plugins/__init__.py'), '');
    expect(install().status).toBe(0);
    expect([existsSync(join(klippy, 'plugins/unring_pulses/__init__.py')), existsSync(plugin)]).toEqual([
      true,
      false,
    ]);
  });

  test('links only the macros if asked', () => {
    const { install, macros, plugin } = printerHome();
    install('--macros-only');
    expect([existsSync(macros), existsSync(plugin)]).toEqual([true, false]);
  });

  test('mends a link to where Unring used to be', () => {
    const { home, install, plugin } = printerHome();
    symlinkSync(join(home, 'gone/unring_pulses'), plugin);
    install();
    expect(realpathSync(plugin)).toBe(source('unring_pulses'));
  });

  test("neither replaces nor removes the user's own file", () => {
    const { install, macros, plugin } = printerHome();
    writeFileSync(macros, 'mine');
    expect(install()).toMatchObject({ status: 1, stderr: expect.stringMatching(/Move it away/) });
    expect(existsSync(plugin)).toBe(false);
    expect(install('--uninstall').status).toBe(0);
    expect(readFileSync(macros, 'utf8')).toBe('mine');
  });

  test('names the option that puts a wrong folder or usage right', () => {
    const { home, install } = printerHome();
    expect(install('--klipper', home)).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/--klipper/),
    });
    expect(install('--config', join(home, 'no'))).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/--config/),
    });
    expect([install('--config').status, install('--frobnicate').status, install('--help').status]).toEqual([
      2, 2, 0,
    ]);
  });
});
