import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { loadProfile } from '../../../src/profile/load.js';
import { projectPath } from '../../support/files.js';
import { refuse } from '../../support/stand-in/refusal.js';
import { startStandIn } from '../../support/stand-in/server.js';
import { newPrinter } from '../setup/new-printer.js';
import { eventually, executablePath, openPage } from './browser.js';
import { fileNamed, gear, savePrinter } from './saved-printer.js';

describe.skipIf(!executablePath)('the page', { timeout: 900_000 }, () => {
  test("prints a melt pattern, and keeps each filament's readings", async () => {
    const standIn = await startStandIn();
    const path = await savePrinter(standIn.printer);
    const { page, problems, look, press, see, open, survives } = await openPage();
    await open('Measure');
    await page.getByText('Measure a filament').click();
    await page.locator('#melt input[type=file]').setInputFiles(projectPath('samples/gear.gcode'));
    await see('Made like');
    const [download] = await Promise.all([
      page.waitForEvent('download'),
      page.getByText('Download the pattern').click(),
    ]);
    await press('Print the pattern');
    await press('Yes');
    await see('The print is complete');
    const stored = standIn.klipper.files.get('unring-melt-pattern.gcode');
    expect(stored.equals(readFileSync(await download.path()))).toBe(true);

    await open('Measure');
    await survives(standIn, 'Made like');
    async function save(name, readings) {
      if (!(await page.getByLabel('Row A').isVisible())) await page.getByText('Measure a filament').click();
      for (const [row, line] of readings.entries())
        await page.getByLabel(`Row ${'ABCD'[row]}`).fill(`${line}`);
      await page.getByRole('textbox', { name: 'Filament' }).fill(name);
      await press('Save the readings');
    }
    await save('PLA', [10, 30, 12, 10]);
    await see('No melt gives these readings');
    await look('40-melt-refused');
    await save('PLA', [27, 20, 12, 10]);
    await see('read as 27, 20, 12, 10');
    await save('<b>PETG</b>', [30, 24, 17, '']);
    await survives(standIn, 'read as 30, 24, 17', 'read as 27, 20, 12, 10', 'saved for "<b>PETG</b>"');
    await look('41-melts');
    expect(Object.keys(loadProfile(path).extruder.melts)).toEqual(['PLA', '<b>PETG</b>']);
    expect(problems.filter((text) => !/ERR_/.test(text))).toEqual([]);
  });

  test('measures friction and belt ripple', async () => {
    const { standIn } = await newPrinter();
    await savePrinter(standIn.printer, { motors: { max_velocity: 300, max_accel: 5000 } });
    const { page, look, press, see, open, agreeToAll, survives } = await openPage();
    await open('Measure');
    await page.locator('#ripple input[type=file]').setInputFiles(fileNamed('notes.txt', 'Nothing'));
    await page.getByRole('alert').getByText('notes.txt').waitFor();
    await press('Measure belt ripple');
    await agreeToAll();
    await press('Measure friction');
    await see('to measure its friction');
    await agreeToAll();
    await survives(standIn, 'Find the quiet speeds', 'Check the gain');
    expect(await page.locator('.steps').innerText()).toMatch(/friction|lost motion/i);
    expect(await page.locator('.plot img').count()).toBe(2);
    await look('42-walls');
  });

  test("shows the plugin's mode and state, and sends it the sliced file", async () => {
    const standIn = await startStandIn();
    const { klipper } = standIn;
    standIn.clock.skipping = false;
    const plugin = (klipper.objects.unring = { mode: 'sharper', state: 'idle', reason: '' });
    klipper.commands.set('SET_UNRING', ({ MODE }) => void (plugin.mode = MODE ?? refuse('No mode')));
    await savePrinter(standIn.printer);
    const { page, look, press, see, drop, survives } = await openPage();
    await press('Off');
    await eventually(() => page.locator('[aria-pressed=true]').innerText()).toBe('Off');
    const sliced = gear('G4 P600000\n');
    await drop(sliced);
    await press(/^Print Sharper/);
    await press('Yes');
    await see('Cancel the print');
    expect([plugin.mode, klipper.files.get('gear.gcode').equals(sliced.buffer)]).toEqual(['sharper', true]);
    Object.assign(plugin, { state: 'as_sliced', reason: 'the speed is overridden' });
    await survives(standIn, 'printing this as sliced: the speed is overridden');
    await look('43-plugin');
  });
});
