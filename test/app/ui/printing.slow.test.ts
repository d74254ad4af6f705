import { readFileSync, writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { refuse } from '../../support/stand-in/refusal.js';
import { startStandIn } from '../../support/stand-in/server.js';
import { eventually, executablePath, openPage } from './browser.js';
import { fileNamed, gear, savePrinter } from './saved-printer.js';

const PHONE = { viewport: { width: 360, height: 740 }, hasTouch: true, isMobile: true };

/** A saved printer on which M109 lasts until `heated` is called. */
async function coldPrinter(options) {
  const standIn = await startStandIn(options);
  standIn.clock.skipping = false;
  const { klipper } = standIn;
  let heated;
  const hot = new Promise((resolve) => (heated = resolve));
  klipper.commands.set('M109', () => hot);
  return { standIn, klipper, heated, profilePath: await savePrinter(standIn.printer) };
}

describe.skipIf(!executablePath)('printing from the page', { timeout: 900_000 }, () => {
  test('keeps the file, its mode and the print through a reload, an outage and a restart', async () => {
    const { standIn, klipper, heated } = await coldPrinter();
    const { page, look, press, see, drop, survives, restart } = await openPage();
    await drop(gear('M109 S200\n'));
    await page.getByRole('radio').last().check();
    await page.locator('iframe[src$="faster.html"]').waitFor();
    await survives(standIn, 'gear.gcode', 'Download Faster');

    await page.getByRole('button', { name: /^Print Faster/ }).dblclick();
    await see('in faster mode');
    await page.reload();
    await page.getByRole('button', { name: 'Yes' }).dblclick();
    await see('Cancel the print');
    expect(await page.getByRole('alert').count()).toBe(0);
    await survives(standIn, 'gear.faster.unring.gcode', 'Faster, on 127.0.0.1', 'Cancel the print');

    standIn.isReachable = false;
    standIn.dropConnections();
    await see('not known whether this print goes on');
    expect(await page.getByText('goes on if you close').count()).toBe(0);
    await look('20-outage');
    await restart();
    await see('not known whether this print goes on');
    heated();
    standIn.clock.skipping = true;
    await eventually(() => klipper.objects.print_stats.state).toBe('complete');
    standIn.isReachable = true;
    await survives(undefined, 'The print is complete');
    await press('Dismiss');
    await page.locator('#print').waitFor({ state: 'detached' });
    await restart();
    await page.locator('.printer .ready').waitFor();
    expect(await page.locator('#print').count()).toBe(0);
  });

  test('on a phone, a cancel needs two deliberate taps, and says what became of it', async () => {
    const { standIn, klipper, heated } = await coldPrinter();
    const { page, look, press, see } = await openPage([], PHONE);
    const cancels = () => standIn.calls.filter(({ method }) => method === 'printer.print.cancel').length;
    klipper.files.set('other.gcode', Buffer.from('M109 S200\nG4 P600000\n'));
    await klipper.run('SDCARD_PRINT_FILE FILENAME=other.gcode');
    const button = page.getByRole('button', { name: 'Cancel the print' });
    const { x, y, width, height } = await button.boundingBox();
    for (const part of [0.25, 0.25]) await page.touchscreen.tap(x + part * width, y + height / 2);
    await see('Cancel this print on');
    await look('21-cancel');
    expect(cancels()).toBe(0);

    const { methods } = standIn.api;
    const cancel = methods.get('printer.print.cancel');
    methods.set('printer.print.cancel', () => refuse('The macro is broken'));
    await press('Yes, cancel it');
    await page.locator('#print').getByRole('alert').getByText('The macro is broken').waitFor();
    await eventually(() => page.evaluate('document.activeElement.role')).toBe('alert');
    methods.set('printer.print.cancel', cancel);
    await press('Cancel the print');
    await press('Yes, cancel it');
    await see('Cancelling. Klipper first finishes');
    await page.reload();
    await see('Cancelling. Klipper first finishes');
    heated();
    await see('The print was cancelled');
  });

  test('a swipe over the drawings scrolls, and the next layer stays whole', async () => {
    await savePrinter((await startStandIn()).printer);
    const { page, drop } = await openPage([], PHONE);
    await drop(gear());
    const report = page.frameLocator('iframe');
    const width = async () => parseFloat(/[\d.]+/.exec(await report.locator('#position').innerText())[0]);
    await report.getByText('Each panel is').waitFor();
    await report.locator('#whole-layer').click();
    await eventually(width).toBeGreaterThan(20);
    for (const index of [0, 1]) await report.locator('select').selectOption({ index });
    const canvas = report.locator('canvas').first();
    await canvas.scrollIntoViewIfNeeded();
    const [{ x, y }, before] = [await canvas.boundingBox(), await page.evaluate('scrollY')];
    const touch = await page.context().newCDPSession(page);
    const send = (type, ...touchPoints) => touch.send('Input.dispatchTouchEvent', { type, touchPoints });
    for (let step = 0; step < 8; step++)
      await send(step ? 'touchMove' : 'touchStart', { x: x + 40, y: y + 20 + 15 * step });
    await send('touchEnd');
    await eventually(() => page.evaluate('scrollY')).toBeLessThan(before - 50);
    expect(await width()).toBeGreaterThan(20);
  });

  test('a wrong file or a refused check leaves the prepared file, and a new profile holds it back', async () => {
    const { standIn, klipper, profilePath } = await coldPrinter({ settings: { adxl345: {} } });
    const { page, look, press, see, drop, survives, open } = await openPage();
    await drop(gear());
    await see('Download Sharper');
    await drop(fileNamed('cube.STL', 'solid cube\n'));
    await see('Slice it first');
    await drop(fileNamed('notes.gcode', '\0\0\0\0'));
    await page
      .getByRole('alert')
      .getByText(/^(?!cube)/)
      .waitFor();
    expect(await page.locator('main').innerText()).not.toContain('@page');
    await open('Measure');
    klipper.objects.pause_resume.is_paused = true;
    await press('Check now');
    await see('it is busy');
    await page.reload();
    await see('Measure your printer');
    await open('Print');
    await see('Download Sharper');

    const address = await page.getByText('Download Sharper').evaluate((link) => link.href);
    writeFileSync(profilePath, readFileSync(profilePath, 'utf8').replace('"frequency":52', '"frequency":49'));
    expect((await fetch(address)).status).toBe(409);
    await survives(standIn, 'The profile has changed since');
    expect(
      await page
        .locator('#file')
        .getByText(/Print|Download/)
        .count(),
    ).toBe(0);
    await look('22-stale');
    await press('Prepare it again');
    await see('Download Sharper');
  });

  test('where the sliced file is the better one, the main button prints that', async () => {
    const standIn = await startStandIn();
    await savePrinter(standIn.printer, { motors: { max_accel: 800 } });
    const { page, look, press, see, drop } = await openPage();
    await drop(gear());
    const report = page.frameLocator('iframe').locator('body');
    await report.getByText('Print the sliced file').first().waitFor();
    await page.locator('.choice').last().getByText('Print the sliced file').waitFor();
    expect(await report.innerText()).not.toMatch(/--[a-z]|unring [a-z]+|`|@page/);
    expect(await page.locator('.primary').allInnerTexts()).toEqual(['Print as sliced']);
    await look('23-not-worth-it');
    await press('Print as sliced');
    await press('Yes');
    await see('As sliced, on');
    expect(standIn.klipper.files.get('gear.gcode').equals(gear().buffer)).toBe(true);
  });
});
