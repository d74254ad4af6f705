import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { savedSetups } from '../../../src/profile/saved-setups.js';
import { setUpPrinter } from '../../../src/app/workflows/setup/set-up-printer.js';
import { quotePath } from '../../../src/app/workflows/setup/slicer-line.js';
import { benchPrinter } from '../../calibrate/checks/bench-printer.js';
import { scratchFolder } from '../../support/files.js';
import { addConfigFolder } from '../../support/stand-in/config-folder.js';
import { startStandIn } from '../../support/stand-in/server.js';
import { newPrinter } from './new-printer.js';

const always = (answer) => ({ confirm: async () => answer });

describe('the first run', () => {
  test('changes, moves and saves nothing if every answer is no', async () => {
    const { standIn, folder, moves } = await newPrinter();
    const run = setUpPrinter(standIn.printer, join(scratchFolder(), 'p.json'), always(false));
    await expect(run).rejects.toThrow(/as you asked/);
    expect([folder.names(), moves(), savedSetups()]).toEqual([['printer.cfg'], 0, []]);
  });

  test('run again, keeps what the owner does not want measured', async () => {
    const { standIn, path, expectUnmoved } = await benchPrinter();
    const before = readFileSync(path, 'utf8');
    const findings = await setUpPrinter(standIn.printer, path, always(false));
    expect(findings.map(({ outcome }) => outcome)).toEqual(Array(4).fill('skipped'));
    expectUnmoved();
    expect([readFileSync(path, 'utf8'), savedSetups()]).toEqual([
      before,
      [{ profile: path, printer: standIn.url }],
    ]);
  });

  test('refuses a printer with no accelerometer before it edits the config', async () => {
    const standIn = await startStandIn({ macros: false });
    const folder = addConfigFolder(standIn);
    const run = setUpPrinter(standIn.printer, join(scratchFolder(), 'p.json'), always(true));
    await expect(run).rejects.toThrow(/no accelerometer/);
    expect(folder.names()).toEqual(['printer.cfg']);
  });

  test('refuses to save over a file that is no profile, before it edits the config', async () => {
    const { standIn, folder } = await newPrinter();
    const path = join(scratchFolder(), 'printer.cfg');
    writeFileSync(path, '[printer]');
    await expect(setUpPrinter(standIn.printer, path, always(true))).rejects.toThrow(/left alone/);
    expect(folder.names()).toEqual(['printer.cfg']);
  });
});

test("a path in the slicer's line reaches the program as it is", () => {
  const path = fc.string({ unit: fc.constantFrom(...' "\'$`\\!;*aü'), minLength: 1 });
  const paths = fc.sample(path, 200);
  const line = `printf '%s\\n' ${paths.map((each) => quotePath(each, 'linux')).join(' ')}`;
  expect(spawnSync('/bin/sh', ['-c', line], { encoding: 'utf8' }).stdout).toBe(`${paths.join('\n')}\n`);
});
