import { spawnSync } from 'node:child_process';
import { copyFileSync, existsSync, readFileSync, readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { loadProfile } from '../../../src/profile/load.js';
import { savedSetups } from '../../../src/profile/saved-setups.js';
import { unring } from '../../support/cli.js';
import { projectPath, scratchFolder } from '../../support/files.js';
import { PRINTER_CFG } from '../../support/stand-in/config-folder.js';
import { RESONANCES, SLIPS_AT, newPrinter } from './new-printer.js';

describe('unring setup', () => {
  test(
    'leaves a printer that needs no flags and a line that works, and undoes it',
    { timeout: 900_000 },
    async () => {
      const { standIn, klipper, folder, settingsNow } = await newPrinter();
      const before = settingsNow();
      const { code, stdout } = await unring(['setup', '--printer', standIn.url, '--yes']);
      expect([code, settingsNow()]).toEqual([0, before]);
      const [{ profile: path }] = savedSetups();
      const { axes, motors } = loadProfile(path);
      expect(axes.x.modes[0].frequency).toBeCloseTo(RESONANCES.x, 0);
      expect(motors.max_accel).toBeGreaterThan(0.65 * SLIPS_AT);
      expect(motors.max_accel).toBeLessThan(SLIPS_AT);
      expect(readdirSync(dirname(path))).toEqual([
        'captures',
        'profile.bode.svg',
        'profile.check.svg',
        'profile.findings.json',
        'profile.json',
        'profile.result.json',
      ]);

      const sliced = join(scratchFolder(), 'part.gcode');
      copyFileSync(projectPath('samples/ringing-test.gcode'), sliced);
      const line = stdout.trim().split('\n').at(-1);
      expect(spawnSync('/bin/sh', ['-c', `${line} "$0"`, sliced], { env: {}, cwd: '/' }).status).toBe(0);
      expect(readFileSync(sliced, 'latin1')).toMatch(/^; processed by unring/m);
      expect((await unring(['print', sliced])).stdout).toContain('The print is complete.');

      expect((await unring(['setup', '--undo', '--yes'])).code).toBe(0);
      expect([folder.read('printer.cfg'), folder.read('unring.cfg'), klipper.state]).toEqual([
        PRINTER_CFG,
        undefined,
        'ready',
      ]);
      expect([savedSetups(), existsSync(path)]).toEqual([[], true]);
    },
  );

  test('does nothing with no terminal to ask at', async () => {
    const { standIn } = await newPrinter();
    expect(await unring(['setup', '--printer', standIn.url], { input: 'y\n' })).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('--yes'),
    });
    expect(standIn.calls).toEqual([]);
  });
});
