import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { STEP_TITLES } from '../../../src/app/workflows/setup/findings.js';
import { loadProfile } from '../../../src/profile/load.js';
import { startUnring } from '../../support/cli.js';
import { projectPath, scratchFolder } from '../../support/files.js';
import { RESONANCES, newPrinter } from './new-printer.js';

const eventually = (read) => expect.poll(read, { timeout: 600_000 });

async function withAgent() {
  const shop = await newPrinter({ macros: true });
  const { standIn, klipper } = shop;
  const path = join(scratchFolder(), 'unring', 'profile.json');
  const agent = startUnring(['agent', '--printer', standIn.url, '--profile', path]);
  onTestFinished(async () => void (agent.child.kill(), await agent.done));
  await eventually(() => agent.output.stderr).toContain('Registered');
  const press = async (macro, answer) => {
    klipper.console.length = 0;
    await klipper.run(macro);
    await eventually(() => klipper.console.join('\n')).toMatch(answer);
    return klipper.console.join('\n');
  };
  return { ...shop, path, press };
}

describe("the agent's buttons", { timeout: 900_000 }, () => {
  test('calibrate, find a drift, and leave their files in the config folder', async () => {
    const { klipper, simulation, folder, path, press } = await withAgent();
    klipper.files.set('a.gcode', readFileSync(projectPath('samples/ringing-test.gcode')));
    await press('UNRING_PRINT FILE=a.gcode', /no profile .* UNRING_CALIBRATE makes it/);
    let answer = 'UNRING_YES';
    klipper.on('output', (text) => {
      const isRipple = klipper.console.some((line) => line.includes(STEP_TITLES.ripple));
      if (text.includes('prompt_show')) void klipper.run(isRipple ? 'UNRING_NO' : answer);
    });
    expect(await press('UNRING_CALIBRATE', /finished\. Unring uses it/)).toMatch(
      /Belt ripple was not measured[^]*Saved in the config folder/,
    );
    expect(folder.names()).toEqual([
      'printer.cfg',
      'unring/profile.json',
      'unring/profile.bode.svg',
      'unring/profile.check.svg',
      'unring/profile.result.json',
    ]);

    simulation.axes.x = [{ ...simulation.axes.x[0], frequency: 0.92 * RESONANCES.x }];
    await press('UNRING_CHECK UPDATE=1', /corrected[^]*Saved in the config folder/);
    expect(loadProfile(path).axes.x.modes[0].frequency / RESONANCES.x).toBeCloseTo(0.92, 1.5);
    expect(folder.read('unring/profile.json')).toBe(readFileSync(path, 'latin1'));

    // An earlier verdict stands when every step is declined.
    const saved = readFileSync(path, 'utf8');
    writeFileSync(path, JSON.stringify({ ...JSON.parse(saved), do_not_print: { check: '2026-01-01' } }));
    answer = 'UNRING_NO';
    await press('UNRING_CALIBRATE', /finished\. Do not print/);
    writeFileSync(path, saved);
    await press('UNRING_PRINT FILE=a.gcode', /Started a\.unring\.gcode/);
  });

  test('move nothing without a yes to their own question, and stop in mid-sweep', async () => {
    const { standIn, klipper, moves, settingsNow, press } = await withAgent();
    const before = settingsNow();
    await klipper.run('UNRING_YES');
    expect(await press('UNRING_CALIBRATE', /prompt_show/)).toMatch(
      /prompt_text The printer will home.*Is the bed clear/,
    );
    await press('UNRING_CHECK', /busy with a measurement/);
    await press('UNRING_NO', /prompt_end[^]*Stopped, as you asked/);
    expect(moves()).toBe(0);

    await press('UNRING_CALIBRATE', /prompt_show/);
    standIn.clock.skipping = false;
    await klipper.run('UNRING_YES');
    await eventually(moves).toBeGreaterThan(50);
    expect(settingsNow()).not.toEqual(before);
    await press('UNRING_NO', /Stopped, as you asked/);
    expect(settingsNow()).toEqual(before);
  });
});
