import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { loadProfile } from '../../../src/profile/load.js';
import { savedSetups } from '../../../src/profile/saved-setups.js';
import { RESONANCES, newPrinter } from '../setup/new-printer.js';
import { printerProfile, projectPath, scratchFolder } from '../../support/files.js';
import { eventually, executablePath, openPage } from './browser.js';

const NAME = '<img src=x onerror=alert(1)> Würfel & co.gcode';
const SLICED = {
  name: NAME,
  mimeType: 'text/plain',
  buffer: readFileSync(projectPath('samples/gear.gcode')),
};

describe.skipIf(!executablePath)('the page in a browser', { timeout: 900_000 }, () => {
  test('takes no file for a profile that failed its check before this start', async () => {
    const path = join(scratchFolder(), 'profile.json');
    writeFileSync(
      path,
      JSON.stringify(printerProfile('bedslinger', { do_not_print: { check: '2026-01-31' } })),
    );
    const { page, look, press, see } = await openPage(['--profile', path]);
    await see('the check on 2026-01-31');
    expect(await page.locator('input[type=file]').count()).toBe(0);
    await look('barred');
    await press('Measure or check it');
    await see('Do not print with this profile yet');
  });

  test('leads from connecting to a started print', async () => {
    const { standIn, klipper, folder, moves } = await newPrinter({ apiKey: 'sesame' });
    const { page, problems, look, press, see, open, agreeToAll, drop, survives } = await openPage([
      '--api-key',
      'wrong',
    ]);
    await see('Connect to your printer');
    await look('01-connect');
    await page.getByLabel("Printer's address").fill(standIn.url);
    await press('Connect');
    await see('That API key is wrong');
    await look('02-refused');
    await page.getByLabel('API key').fill('sesame');
    await press('Connect');
    await see('Measure your printer');
    await look('03-measure');

    await press('Start');
    await see('Install the macros?');
    await look('04-question');
    expect(folder.names()).toEqual(['printer.cfg']);
    await press('Yes');
    await see('Is the bed clear');
    await eventually(() => page.evaluate('document.activeElement.className')).toBe('question');
    expect([folder.restarts, moves()]).toEqual([1, 0]);
    standIn.clock.skipping = false;
    await press('Yes');
    await page.locator('progress[value]').waitFor();
    expect(await page.evaluate('document.activeElement.className')).toBe('activity');
    await look('05-sweeping');
    // The server holds the visit, so a reload loses nothing.
    await page.reload();
    await page.locator('progress[value]').waitFor();
    standIn.clock.skipping = true;
    await agreeToAll();
    await see('Your profile is ready');
    await page.getByText('Let your slicer run Unring').click();
    await look('06-measured');
    expect(
      await page.locator('.plot img').evaluateAll((all) => all.map((img) => img.naturalWidth > 0)),
    ).toEqual([true, true, true]);
    const [saved] = savedSetups();
    expect(saved.printer).toBe(standIn.url);
    expect(loadProfile(saved.profile).axes.y.modes[0].frequency).toBeCloseTo(RESONANCES.y, 0);
    expect(await page.locator('code').innerText()).toContain(
      `process --in-place --profile "${saved.profile}"`,
    );

    await press('Choose a file to print');
    await look('07-drop');
    await drop(SLICED);
    const report = page.frameLocator('iframe');
    await report.locator('#advice').waitFor();
    expect(await page.locator('#file h2 bdi').first().innerText()).toBe(NAME);
    await look('08-report');
    await page.locator('.choice dl').nth(1).waitFor();
    const [sharper, faster] = await page.locator('.choice dl').allInnerTexts();
    expect(faster).not.toBe(sharper);
    await page.getByRole('radio').last().check();
    await page.locator('iframe[src$="faster.html"]').waitFor();
    const [download] = await Promise.all([
      page.waitForEvent('download'),
      page.getByText('Download Faster').click(),
    ]);
    const processed = readFileSync(await download.path());
    expect(download.suggestedFilename()).toMatch(/Würfel & co\.faster\.unring\.gcode$/);
    expect(processed.toString('latin1', 0, 2000)).toMatch(/^; processed by unring/m);

    standIn.clock.skipping = false;
    await press(/^Print Faster/);
    await see('in faster mode');
    expect(klipper.files.size).toBe(0);
    await look('09-print-question');
    await press('Yes');
    await see('Cancel the print');
    const { state, filename } = klipper.objects.print_stats;
    expect([state, filename]).toEqual(['printing', NAME.replace('.gcode', '.faster.unring.gcode')]);
    expect(klipper.files.get(filename).equals(processed)).toBe(true);
    await look('10-printing');
    await press('Cancel the print');
    await press('Yes, cancel it');
    await see('The print was cancelled');
    await eventually(() => klipper.objects.toolhead.max_accel).toBe(5000);
    expect(problems).toEqual([]);

    await open('Measure');
    await survives(undefined, 'The measurement is good', 'Better: Unring leaves', 'Your profile is ready');
    expect(await page.locator('.plot img').count()).toBe(3);
  });

  test.each(['Stop', 'Ctrl-C'])('puts the printer back after %s in mid-sweep', async (way) => {
    const { standIn, moves, settingsNow } = await newPrinter();
    const before = settingsNow();
    const { quit, press, see } = await openPage(['--printer', standIn.url]);
    await press('Start');
    await press('No');
    await see('Is the bed clear');
    standIn.clock.skipping = false;
    await press('Yes');
    await eventually(moves).toBeGreaterThan(50);
    expect(settingsNow()).not.toEqual(before);
    if (way === 'Stop') await press('Stop').then(() => see('Stopped, as you asked.'));
    else await quit('SIGINT');
    expect([settingsNow(), savedSetups()]).toEqual([before, []]);
  });

  test('leads from dropped captures to a download, with no printer', async () => {
    const { page, problems, look, press, see, quit, ...more } = await openPage();
    const drop = (...names) => more.drop(...names.map((name) => projectPath('samples', name)));
    await press('Start from capture files');
    await drop('raw_data_x.csv');
    await see('Drop printer.cfg together with the captures');
    await look('11-captures-refused');
    await drop('raw_data_x.csv', 'raw_data_y.csv', 'printer.cfg');
    await see('Your profile is ready');
    await look('12-captures');
    await press('Choose a file to print');
    await drop('raw_data_x.csv');
    await page.getByRole('alert').waitFor();
    await look('13-not-gcode');
    await drop('ringing-test.gcode');
    await see('Download');
    await see('Connect to print');
    await page.locator('iframe').waitFor();
    await eventually(() => page.locator('.choice').last().innerText()).toMatch(/motors/);
    await page.emulateMedia({ colorScheme: 'dark' });
    await look('14-dark');
    expect(problems).toEqual([]);
    expect((await quit('SIGINT')).code).toBe(130);
    await see('Unring does not answer');
  });
});
