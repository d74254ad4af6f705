import { join } from 'node:path';
import { chromium } from 'playwright-core';
import { expect, onTestFinished } from 'vitest';
import { startUnring } from '../../support/cli.js';
import { findChromium } from '../../support/files.js';

export const executablePath = findChromium();
if (!executablePath) console.warn('Skipped the page in a browser: there is no chromium on the PATH.');

const SIZES = { phone: { width: 360, height: 740 }, desktop: { width: 1200, height: 800 } };
const PATIENCE_MS = 300_000;

export const eventually = (read) => expect.poll(read, { timeout: PATIENCE_MS });

/** Starts `unring ui` and opens its page. `problems` gathers what the page logs, or asks of another server. */
export async function openPage(args = [], device = {}) {
  let server, url;
  async function serve(flags) {
    server = startUnring(['ui', '--port', '0', ...flags]);
    await eventually(() => server.output.stdout).toMatch(/^http.*\n/);
    url = server.output.stdout.trim();
  }
  const quit = async (signal = 'SIGTERM') => (server.child.kill(signal), await server.done);
  onTestFinished(async () => void (await quit()));
  await serve(args);
  const browser = await chromium.launch({ executablePath });
  onTestFinished(() => browser.close());
  const page = await browser.newPage({ viewport: SIZES.desktop, ...device });
  page.setDefaultTimeout(PATIENCE_MS);
  const problems = [];
  page.on('console', (message) => problems.push(message.text()));
  page.on('pageerror', (error) => problems.push(error.message));
  page.on('request', (request) => request.url().startsWith(url) || problems.push(request.url()));
  await page.goto(url);

  /** Checks that the screen fits both widths. UNRING_SCREENSHOTS names a folder for its pictures. */
  async function look(name) {
    for (const [device, size] of Object.entries(SIZES)) {
      await page.setViewportSize(size);
      expect(await page.evaluate('document.documentElement.scrollWidth'), name).toBeLessThanOrEqual(
        size.width,
      );
      const folder = process.env.UNRING_SCREENSHOTS;
      if (!folder) continue;
      await page.waitForTimeout(600);
      await page.screenshot({
        path: join(folder, `${name}-${device}.png`),
        fullPage: true,
        caret: 'initial',
      });
    }
  }

  const press = (name) => page.getByRole('main').getByRole('button', { name, exact: true }).click();
  const see = (text) =>
    page
      .getByText(text)
      .first()
      .waitFor()
      .catch(async () => {
        throw new Error(`The page never showed "${text}", but:\n${await page.locator('body').innerText()}`);
      });
  const open = (screen) => page.getByRole('navigation').getByRole('button', { name: screen }).click();

  /** Answers yes until the measuring has ended. */
  async function agreeToAll() {
    const [question, ended] = [page.locator('.question h3'), page.locator('#profile')];
    for (await question.waitFor(); !(await ended.count()); await question.or(ended).waitFor()) {
      const asked = await question.elementHandle();
      await press('Yes');
      await asked.waitForElementState('hidden');
    }
  }

  const drop = (...files) => page.locator('input[type=file]').first().setInputFiles(files);

  /** Ends the command, and opens the same screen of a new one that is given no printer. */
  async function restart(meanwhile = () => {}) {
    const { hash } = new URL(page.url());
    await page.goto('about:blank');
    await quit();
    await meanwhile();
    await serve([]);
    await page.goto(url + hash);
  }

  /** Checks that each text is there now, after a reload, after the printer's connection drops, and after a restart. */
  async function survives(standIn, ...texts) {
    const outage = async () => {
      standIn.isReachable = false;
      standIn.dropConnections();
      await see('Out of reach');
      standIn.isReachable = true;
      await page.locator('.printer .ready').waitFor();
    };
    for (const interrupt of [() => {}, () => page.reload(), standIn && outage, restart]) {
      await interrupt?.();
      for (const text of texts) await see(text);
    }
  }
  return { page, problems, look, press, see, open, agreeToAll, drop, quit, restart, survives };
}
