// plugins/moonraker/unring.py, loaded by a small imitation of Moonraker's hook.
import { execFileSync, spawnSync } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { CLI } from '../support/cli.js';
import { fixturePath, projectPath, scratchFolder } from '../support/files.js';

const SLICED = 'G28\nG90\nM83\nG1 X100 Y100 Z0.2 F6000\nG1 X150 E1.5\nG1 Y150 E1.5\n';
const hasPython = spawnSync('python3', ['--version']).status === 0;

function upload(name, gcode, section = {}) {
  const [folder, data] = [scratchFolder(), scratchFolder()];
  writeFileSync(join(folder, name), gcode);
  const options = {
    command: `"${process.execPath}" "${CLI}"`,
    profile: fixturePath('printers/bedslinger.json'),
    ...section,
  };
  const host = [
    projectPath('test/support/moonraker_host.py'),
    projectPath('plugins/moonraker'),
    data,
    folder,
    name,
  ];
  const result = JSON.parse(
    execFileSync('python3', ['-B', ...host, JSON.stringify(options)], { encoding: 'utf8' }),
  );
  expect(readdirSync(folder)).toEqual([name]);
  return { ...result, gcode: readFileSync(join(folder, name), 'utf8') };
}

describe.skipIf(!hasPython)('the Moonraker component', () => {
  test('processes an upload in place, whatever its name, and skips it the next time', () => {
    const first = upload('-o "a" $(b);.gcode', SLICED);
    expect(first).toMatchObject({
      outcome: 'processed',
      warnings: [],
      gcode: expect.stringContaining('UNRING_BEGIN'),
    });
    expect(upload('again.gcode', first.gcode)).toMatchObject({ outcome: 'skipped', gcode: first.gcode });
  });

  test("passes on Unring's warnings", () => {
    const { console: lines } = upload('a.gcode', SLICED, { profile: 'example-bedslinger' });
    expect(lines[0]).toMatch(/^\/\/ Unring: a\.gcode: warning: example-bedslinger is an example/);
  });

  test.each([
    ['the file is not G-code', 'hello\n', {}, 'no G0 or G1 move'],
    ['the profile is missing', SLICED, { profile: 'absent.json' }, 'absent.json'],
    ['an option is wrong', SLICED, { options: '--time-budget 900' }, 'from 0 to 100'],
    ['Unring is not installed', SLICED, { command: 'absent-program' }, "Check 'command'"],
    ['it takes too long', SLICED, { timeout: 0.001 }, "Raise 'timeout'"],
  ])('leaves the file whole and tells the user when %s', (_, gcode, section, cause) => {
    const result = upload('<b>.gcode', gcode, section);
    expect(result).toMatchObject({ outcome: 'failed', gcode });
    expect(result.console).toEqual([
      expect.stringMatching(/^!! Unring could not process <b>\.gcode, so it prints as sliced/),
    ]);
    expect(result.warnings).toEqual([expect.stringContaining(cause)]);
    expect(result.warnings[0]).not.toContain('<b>');
  });
});
