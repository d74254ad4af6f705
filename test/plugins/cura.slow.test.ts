import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { PROCESSED_BANNER } from '../../src/core/gcode/markers.js';
import { makeDefault } from '../../src/profile/saved-setups.js';
import { CLI } from '../support/cli.js';
import { fixturePath, printerProfile, projectPath, scratchFolder } from '../support/files.js';
import { expectSamePrint } from '../support/print-checks.js';

const BOX = readFileSync(fixturePath('prints/box.gcode'), 'utf8');
const LAYERS = [';FLAVOR:Marlin\n;MESH:Größe 🙂\n', 'M140 S60\n', `;LAYER:0\n${BOX}`, ';LAYER:1\nM84\n'];

function runScript(layers, changes = {}) {
  const command = join(scratchFolder(), 'unring');
  writeFileSync(command, `#!/bin/sh\nexec '${process.execPath}' '${CLI}' "$@"\n`, { mode: 0o755 });
  const settings = { command, profile: `"${fixturePath('printers/bedslinger.json')}"`, ...changes };
  const args = ['-B', projectPath('test/support/cura/run_script.py'), projectPath('plugins/cura/Unring.py')];
  return JSON.parse(
    execFileSync('python3', args, { input: JSON.stringify({ layers, settings }), encoding: 'utf8' }),
  );
}

test('the Cura script returns the processed print in layers, and shows its warnings', async () => {
  await makeDefault(fixturePath('printers/bedslinger.json'), undefined);
  const { layers, shown } = runScript(LAYERS, { profile: '', time_budget: '1.5' });
  expect(shown).toEqual([expect.stringMatching(/^Unring: warning: .*pressure advance/)]);
  expect(layers.map((layer) => layer.slice(0, 8))).toEqual([
    LAYERS[0].slice(0, 8),
    expect.anything(),
    ';LAYER:0',
    ';LAYER:1',
  ]);
  expect(layers.slice(0, 2).join('')).toContain(PROCESSED_BANNER);
  expectSamePrint(LAYERS.join(''), layers.join(''), printerProfile());
});

test.each([
  ['no profile', LAYERS, { profile: '' }, /none is saved.*unring setup/],
  ['no command', LAYERS, { command: '/no/such/unring' }, /Cannot find/],
  ['a refusal', [...LAYERS, 'G1 X<b>\n'], {}, /line \d+ \(G1 X‹b>\)/],
])('with %s the Cura script says so and leaves the print as sliced', (_, layers, settings, message) => {
  expect(runScript(layers, settings)).toEqual({ layers, shown: [expect.stringMatching(message)] });
});
