import { utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { saveFinding, savedFindings } from '../../../src/app/workflows/setup/saved-findings.js';
import { checkConcern } from '../../../src/app/workflows/setup/set-up-printer.js';
import { printerProfile, scratchFolder } from '../../support/files.js';

function measured() {
  const folder = scratchFolder();
  const write = (name, text) => writeFileSync(join(folder, name), text);
  write('p.json', JSON.stringify(printerProfile()));
  write('p.bode.svg', 'sweep');
  write('p.check.svg', 'check');
  return { path: join(folder, 'p.json'), folder, write };
}

test('a finding is kept until its step is measured again, by any command', async () => {
  const { path, folder, write } = measured();
  for (const step of ['sweep', 'motors', 'check'])
    await saveFinding(path, { step, outcome: 'done', text: [step], concern: 'Poor.' });
  await saveFinding(path, { step: 'sweep', outcome: 'skipped', text: ['It stays.'] });
  expect(savedFindings(path).map(({ text, concern, plot }) => [...text, concern, plot])).toEqual([
    ['sweep', 'Poor.', 'sweep'],
    ['motors', 'Poor.', undefined],
    ['check', 'Poor.', 'check'],
  ]);
  utimesSync(join(folder, 'p.check.svg'), 1, 1);
  write('p.bode.svg', 'newer');
  write('p.json', JSON.stringify(printerProfile('bedslinger', { motors: { max_accel: 1234 } })));
  expect(savedFindings(path)).toEqual([{ step: 'sweep', outcome: 'done', text: [], plot: 'newer' }]);
});

test('with no findings, or damaged ones, the plots are still there', () => {
  const { path, write } = measured();
  const plots = () => savedFindings(path).map(({ plot }) => plot);
  expect(plots()).toEqual(['sweep', 'check']);
  write('p.findings.json', '[{');
  expect(plots()).toEqual(['sweep', 'check']);
});

test('a check leaves a concern unless the profile now fits', () => {
  const checked = (correction) => ({ verdict: 'better', axes: [{ correction }], needsUpdate: true });
  expect(checkConcern(checked('none'), true)).toMatch(/no longer resembles/);
  expect(checkConcern(checked('refit'), false)).toMatch(/not corrected/);
  expect(checkConcern(checked('refit'), true)).toBeUndefined();
});
