import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { chromium } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { unring } from '../support/cli.js';
import { findChromium } from '../support/files.js';
import { squares } from './prints.js';

const executablePath = findChromium();
if (!executablePath) console.warn('Skipped "the report in a browser": there is no chromium on the PATH.');

const PRINT_NAME = '<b>"bold" & co.gcode';
const OBJECT_NAME = '</script><img/src=x>Würfel';

describe.skipIf(!executablePath)('the report in a browser', () => {
  let browser, folder;

  beforeAll(async () => {
    folder = mkdtempSync(join(tmpdir(), 'unring-report-'));
    writeFileSync(join(folder, PRINT_NAME), squares(OBJECT_NAME));
    await unring(
      ['report', PRINT_NAME, '--profile', 'example-bedslinger', '--max-pulses', '3', '-o', 'page.html'],
      { cwd: folder },
    );
    browser = await chromium.launch({ executablePath });
  });

  afterAll(async () => {
    await browser?.close();
    rmSync(folder, { recursive: true, force: true });
  });

  const eventually = (read) => expect.poll(read, { timeout: 60_000 });

  /** Opens the page offline. The test fails if the page logs anything or asks for anything. */
  async function open(options = {}) {
    const page = await browser.newPage({ offline: true, ...options });
    const url = pathToFileURL(join(folder, 'page.html')).href;
    const faults = [];
    page.on('console', (message) => faults.push(message.text()));
    page.on('pageerror', (error) => faults.push(error.message));
    page.on('request', (request) => request.url() === url || faults.push(request.url()));
    onTestFinished(async () => {
      await page.close();
      expect(faults).toEqual([]);
    });
    await page.goto(url);
    const view = async () => {
      const [width, x, y] = (await page.textContent('#position')).match(/\d+(\.\d+)?/g)?.map(Number) ?? [];
      return { width, x, y };
    };
    await eventually(view).toMatchObject({ width: 6 });
    const drawings = () => page.$$eval('canvas', (canvases) => canvases.map((canvas) => canvas.toDataURL()));
    return { page, view, drawings };
  }

  it('opens on the worst corner, with a different drawing in each panel', async () => {
    const { page, view, drawings } = await open();
    expect(await page.inputValue('#layer')).toBe('2 (Z 1.4)');
    const { x, y } = await view();
    for (const mm of [x, y]) expect(Math.abs(Math.abs(mm - 115) - 15)).toBeLessThan(1);
    expect(new Set(await drawings()).size).toBe(4);
  });

  it('pans and zooms by button, mouse and keyboard', async () => {
    const { page, view } = await open();
    await page.click('#whole-layer');
    await eventually(view).toEqual({ width: 35, x: 115, y: 115 });
    await page.click('#zoom-in');
    await eventually(view).toEqual({ width: 23, x: 115, y: 115 });
    await page.press('canvas', 'ArrowUp');
    await eventually(view).toEqual({ width: 23, x: 115, y: 117.3 });
    const { x, y, width } = await page.locator('canvas').first().boundingBox();
    await page.mouse.move(x + width / 2, y + width / 2);
    await page.mouse.down();
    await page.mouse.move(x, y + width / 2);
    await page.mouse.up();
    await eventually(view).toEqual({ width: 23, x: 126.5, y: 117.3 });
    await page.click('#zoom-out');
    await eventually(view).toMatchObject({ width: 35 });
    await page.hover('canvas');
    await page.keyboard.down('Control');
    await page.mouse.wheel(0, -200);
    await eventually(view).toMatchObject({ width: 23 });
  });

  it('changes layer and magnification, and finds its way back', async () => {
    const { page, view, drawings } = await open();
    const [opening, peak] = [await drawings(), await page.textContent('.peak')];
    await page.fill('#magnification', '0');
    await eventually(() => page.textContent('#magnified')).toBe('×1');
    expect(await drawings()).not.toEqual(opening);
    await page.selectOption('#layer', { index: 2 });
    await eventually(() => page.textContent('.peak')).not.toBe(peak);
    await page.click('#whole-layer');
    await eventually(view).toMatchObject({ width: 35 });
    await page.click('.peak');
    await eventually(view).toMatchObject({ width: 6 });
    await page.click('#worst-corner');
    await eventually(drawings).toEqual(opening);
  });

  it('shows file and object names as text', async () => {
    const { page } = await open();
    expect(await page.title()).toContain(PRINT_NAME);
    expect(await page.textContent('h1')).toContain(PRINT_NAME);
    expect(await page.textContent('#sampled')).toContain(OBJECT_NAME);
    expect(await page.locator('b, img').count()).toBe(0);
  });

  it('fits a phone, zooms by pinching and follows the colour scheme', async () => {
    const { page, view, drawings } = await open({ viewport: { width: 320, height: 700 }, hasTouch: true });
    expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(320);
    const canvas = page.locator('canvas').first();
    await canvas.scrollIntoViewIfNeeded();
    const { x, y } = await canvas.boundingBox();
    const touch = await page.context().newCDPSession(page);
    for (const [type, gap] of [
      ['touchStart', 40],
      ['touchMove', 80],
    ])
      await touch.send('Input.dispatchTouchEvent', {
        type,
        touchPoints: [0, gap].map((right, id) => ({ id, x: x + 20 + right, y: y + 50 })),
      });
    await eventually(view).toMatchObject({ width: 3 });
    const light = await drawings();
    await page.emulateMedia({ colorScheme: 'dark' });
    await eventually(drawings).not.toEqual(light);
  });
});
