// What a printer that has the plugins gets from a calibration.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { updatePlugins } from '../../../src/app/workflows/setup/install-plugins.js';
import { Printer } from '../../../src/host/printer.js';
import { projectPath, scratchFolder } from '../../support/files.js';
import { newPrinter } from './new-printer.js';

const PROFILE = readFileSync(projectPath('profiles/example-bedslinger.json'), 'latin1');
const PULSES = '# Written by Unring, and again at each calibration. Pulses per axis: 3\n';

async function calibrated({ profile = 'unring/profile.json', text = PROFILE, yes = true, files = {} } = {}) {
  const { standIn, klipper, folder } = await newPrinter({ settings: { unring: { profile } } });
  klipper.objects.unring = { mode: 'sharper' };
  for (const [name, content] of Object.entries(files)) folder.write(name, content);
  const path = join(scratchFolder(), 'profile.json');
  writeFileSync(path, text, 'latin1');
  const warnings = [];
  const hooks = { confirm: async () => yes, onWarning: (message) => warnings.push(message) };
  await updatePlugins(new Printer(standIn.url), path, hooks);
  return { folder, warnings };
}

test.each(['unring/profile.json', '/home/pi/printer_data/config/unring/profile.json'])(
  'a plugin that has no profile at %s gets it, without a question or a restart',
  async (profile) => {
    const { folder, warnings } = await calibrated({ profile, yes: false });
    expect([folder.read('unring/profile.json'), folder.restarts, warnings]).toEqual([PROFILE, 0, []]);
  },
);

test('another profile is replaced only on a yes, and is backed up', async () => {
  const files = { 'unring/profile.json': 'earlier' };
  const declined = await calibrated({ files, yes: false });
  expect(declined.folder.read('unring/profile.json')).toBe('earlier');
  expect(declined.warnings).toEqual(['The printer keeps its earlier profile.']);
  const { folder } = await calibrated({ files });
  expect(folder.names().slice(1).map(folder.read)).toEqual([PROFILE, 'earlier']);
});

test('nothing is written outside the config folder', async () => {
  const { folder, warnings } = await calibrated({ profile: '../profile.json' });
  expect([folder.names(), warnings]).toEqual([['printer.cfg'], [expect.stringContaining('copy this one')]]);
});

test("our pulses are designed again, and an owner's are left alone", async () => {
  const { folder } = await calibrated({ files: { 'unring-pulses.cfg': PULSES.replace('3', '5') } });
  expect([folder.read('unring-pulses.cfg'), folder.restarts]).toEqual([
    expect.stringMatching(/^times_y: /m),
    1,
  ]);
  const own = await calibrated({ files: { 'unring-pulses.cfg': '[unring_pulses]\n' } });
  expect([own.folder.read('unring-pulses.cfg'), own.folder.restarts]).toEqual(['[unring_pulses]\n', 0]);
});

test('a profile that failed its check takes our pulses out', async () => {
  const text = JSON.stringify({ ...JSON.parse(PROFILE), do_not_print: { check: '2026-01-01' } });
  const { folder } = await calibrated({ text, files: { 'unring-pulses.cfg': `${PULSES}[unring_pulses]\n` } });
  expect(folder.read('unring-pulses.cfg')).toBe(PULSES);
});
