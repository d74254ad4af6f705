import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { saveFinding } from '../../../src/app/workflows/setup/saved-findings.js';
import { loadProfile } from '../../../src/profile/load.js';
import { findSetup, savedSetups } from '../../../src/profile/saved-setups.js';
import { projectPath, scratchFolder } from '../../support/files.js';
import { startStandIn } from '../../support/stand-in/server.js';
import { newPrinter } from '../setup/new-printer.js';
import { eventually, executablePath, openPage } from './browser.js';
import { gear, savePrinter } from './saved-printer.js';

const CAPTURES = ['raw_data_x.csv', 'raw_data_y.csv'].map((name) => projectPath('samples', name));
const SVG = '<svg xmlns="http://www.w3.org/2000/svg" width="90" height="9"/>';

const names = (page) => page.locator('.printer option').allInnerTexts();

describe.skipIf(!executablePath)("the owner's printers", { timeout: 900_000 }, () => {
  test('each has its own profile and file, and a second address makes no second printer', async () => {
    const [one, two] = [await startStandIn(), await startStandIn()];
    for (const { api, url, printer } of [one, two]) {
      api.database.set('moonraker.instance_id', url);
      writeFileSync((await savePrinter(printer)).replace('.json', '.bode.svg'), SVG);
    }
    const [first, second] = [one, two].map(({ url }) => url.slice('http://'.length));
    const { page, look, press, see, drop, survives, open } = await openPage();
    await drop(gear());
    await see(`for ${second}`);
    await page.getByLabel('Printer', { exact: true }).selectOption({ label: first });
    await see('Drop or choose a sliced file');
    await open('Measure');
    await survives(one, 'Your profile is ready', first.replace(':', '_'));
    expect(await page.locator('.plot img').count()).toBe(1);
    const [download] = await Promise.all([
      page.waitForEvent('download'),
      page.getByText('Download the').click(),
    ]);
    expect(loadProfile(await download.path())).toEqual(loadProfile(findSetup({ printer: one.url }).profile));

    const alias = two.url.replace('127.0.0.1', 'localhost');
    await page.getByLabel('Printer', { exact: true }).selectOption({ label: 'Add a printer…' });
    await see('Not connected');
    await page.getByLabel("Printer's address").fill(alias);
    await press('Connect');
    await see(`the printer that you have as “${second}”`);
    await look('30-same-printer');
    await press('Yes');
    await see('gear.gcode');
    expect((await names(page)).length).toBe(3);
    expect([savedSetups().length, findSetup({ printer: alias })]).toEqual([
      2,
      findSetup({ printer: two.url }),
    ]);
  });

  test('a doubtful profile is never called ready, and an undone one is gone', async () => {
    const { standIn } = await newPrinter();
    const path = await savePrinter(standIn.printer);
    await saveFinding(path, { step: 'sweep', outcome: 'done', text: ['Figures.'], concern: 'It is poor.' });
    const { page, look, press, see, survives, open } = await openPage();
    await see('It is poor.');
    await open('Measure');
    await survives(standIn, 'Your profile needs attention', 'Figures.');
    await look('31-doubtful');
    await open('Connect');
    await survives(standIn, 'Connected to');
    await press('Undo the setup');
    await see('is no longer saved');
    await open('Measure');
    await page.getByRole('button', { name: 'Start' }).waitFor();
    expect(await page.locator('#profile').count()).toBe(0);
  });

  test('a config folder is taken whole, and a second set of captures can be another printer', async () => {
    const folder = join(scratchFolder(), 'config');
    mkdirSync(join(folder, 'parts'), { recursive: true });
    const sample = readFileSync(projectPath('samples/printer.cfg'), 'utf8');
    const [main, conf] = ['printer.cfg', 'moonraker.conf'].map((name) => join(folder, name));
    writeFileSync(
      main,
      '[include parts/*.cfg]\n[printer]\nkinematics: cartesian\nmax_velocity: 200\nmax_accel: 2000\n',
    );
    writeFileSync(join(folder, 'parts/all.cfg'), sample.replace(/^#\*# ?(<-.*|DO NOT.*)?/gm, ''));
    writeFileSync(conf, '[server]\n');
    const { page, look, press, see, drop, survives } = await openPage();
    await press('Start from capture files');
    await drop(...CAPTURES, main, conf);
    await see('not among these: parts/*.cfg');
    await look('32-missing');
    await press('No');
    await page.getByRole('button', { name: 'Leave out' }).click();
    await page.locator('input[webkitdirectory]').setInputFiles(folder);
    await see('3 config files go with');
    await drop(...CAPTURES);
    await survives(undefined, 'Your profile is ready', 'The measurement is');
    const [{ profile: firstPath }] = savedSetups();
    const measured = { ...JSON.parse(readFileSync(firstPath, 'utf8')), motors: { max_accel: 19_000 } };
    expect(measured.input_shaper.shaper_freq_x).toBeGreaterThan(0);
    writeFileSync(firstPath, JSON.stringify(measured));

    await drop(...CAPTURES, projectPath('samples/printer.cfg'));
    await see('Are these captures from');
    await press('No');
    await eventually(() => names(page)).toEqual(['From captures 2', 'From captures', 'Add a printer…']);
    expect(savedSetups().map(({ profile }) => loadProfile(profile).motors?.max_accel)).toEqual([
      undefined,
      19_000,
    ]);
  });
});
