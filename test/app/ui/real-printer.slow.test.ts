// The page on real Klipper and Moonraker. UNRING_TEST_PRINTER is the address of one with no machine behind it:
// these tests edit its config, heat it and move it. With UNRING_NGINX they run through that program too, which needs
// Klipper on this computer.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { readConfigFile } from '../../../src/host/config-folder.js';
import { withConnection } from '../../../src/host/connect.js';
import { Printer } from '../../../src/host/printer.js';
import { captureConsole, listObjects, queryStatus } from '../../../src/host/status.js';
import { scratchFolder } from '../../support/files.js';
import { eventually, executablePath, openPage } from './browser.js';
import { gear, savePrinter } from './saved-printer.js';

const { UNRING_TEST_PRINTER: ADDRESS, UNRING_NGINX: NGINX } = process.env;
if (!ADDRESS) console.warn('Skipped the page on real Klipper: set UNRING_TEST_PRINTER.');

const direct = (work) => withConnection(new Printer(ADDRESS), work);
const status = (objects) => direct((socket) => queryStatus(socket, objects));
const run = (script) => direct((socket) => captureConsole(socket, script));
const settings = async () => [
  await status({
    toolhead: ['max_velocity', 'max_accel', 'square_corner_velocity'],
    extruder: ['smooth_time'],
  }),
  (await run('SET_INPUT_SHAPER')).filter((line) => line.includes('shaper_type')),
];

async function listen(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server.address().port;
}

/** A way to Moonraker that can be cut. */
async function startRelay() {
  const { hostname, port } = new URL(ADDRESS);
  const streams = new Set();
  const relay = { isUp: true, cut: () => ((relay.isUp = false), streams.forEach((each) => each.destroy())) };
  const server = createServer((near) => {
    if (!relay.isUp) return near.destroy();
    const far = connect(port, hostname);
    for (const [from, to] of [
      [near, far],
      [far, near],
    ])
      streams.add(from.on('error', () => to.destroy()).pipe(to));
  });
  onTestFinished(() => void (relay.cut(), server.close()));
  return Object.assign(relay, { port: await listen(server) });
}

/** As in front of Mainsail: only the API's paths and /websocket lead to Moonraker, and all else is the web page. */
async function startProxy(upstream) {
  const spare = createServer();
  const [folder, port] = [scratchFolder(), await listen(spare)];
  await once(spare.close(), 'close');
  const pass = `proxy_pass http://127.0.0.1:${upstream}; proxy_http_version 1.1; proxy_set_header Host $http_host;`;
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (kind) => `${kind}_temp_path .;`,
  );
  writeFileSync(
    join(folder, 'nginx.conf'),
    `daemon off; master_process off; pid nginx.pid; events {}
    http { access_log off; ${temporary.join(' ')}
      server { listen 127.0.0.1:${port}; client_max_body_size 0; proxy_request_buffering off;
        location / { default_type text/html; return 200 "<html></html>"; }
        location /websocket { ${pass} proxy_set_header Upgrade $http_upgrade; proxy_set_header Connection upgrade; }
        location ~ ^/(printer|api|access|machine|server)/ { ${pass} } } }`,
  );
  const proxy = spawn(NGINX, ['-p', folder, '-c', 'nginx.conf', '-e', 'error.log'], { stdio: 'ignore' });
  onTestFinished(async () => void (proxy.kill(), await once(proxy, 'exit')));
  await eventually(() =>
    fetch(`http://127.0.0.1:${port}`).then(
      ({ ok }) => ok,
      () => false,
    ),
  ).toBe(true);
  return port;
}

describe.skipIf(!ADDRESS || !executablePath).each(NGINX ? ['directly', 'through a proxy'] : ['directly'])(
  'the page on real Klipper, %s',
  { timeout: 900_000 },
  (way) => {
    async function start() {
      const relay = await startRelay();
      const printer = new Printer(
        `127.0.0.1:${way === 'directly' ? relay.port : await startProxy(relay.port)}`,
      );
      await savePrinter(printer);
      const shown = await openPage();
      async function print(startCode) {
        await shown.drop(gear(startCode));
        await shown.press(/^Print Sharper/);
        await shown.press('Yes');
        await shown.see('Cancel the print');
      }
      return { relay, print, ...shown };
    }

    test('installs with a restart, restores a sweep after an outage, and undoes it all', async () => {
      const config = () => readConfigFile(new Printer(ADDRESS), 'printer.cfg');
      const [configBefore, before] = [await config(), await settings()];
      const { relay, page, open, press, see } = await start();
      await open('Measure');
      await press('Measure again');
      await see(/Install the .*\?/);
      await press('Yes');
      await see('Measure it again?');
      expect(await direct(listObjects)).toContain('gcode_macro _UNRING');
      await page.locator('.printer .ready').waitFor();
      await press('Yes');
      await see('Is the bed clear');
      await press('Yes');
      await page.locator('progress[value]').waitFor();
      const accel = async () => (await status({ toolhead: ['max_accel'] })).toolhead.max_accel;
      expect(await accel()).not.toBe(before[0].toolhead.max_accel);
      relay.cut();
      await see('Out of reach');
      // The proxy does not pass the sweep on, so that runs over Klipper's own socket, which is not cut.
      if (way !== 'directly') await press('Stop');
      relay.isUp = true;
      await page.locator('#profile').waitFor();
      await eventually(settings).toEqual(before);

      await open('Connect');
      await press('Undo the setup');
      await press('Yes');
      await see('is no longer saved');
      expect(await config()).toBe(configBefore);
    });

    test('puts the settings back after a print that was cancelled during an outage', async () => {
      const before = await settings();
      const { relay, print, see, restart } = await start();
      await print('G28\n');
      await eventually(
        async () => (await status({ virtual_sdcard: ['progress'] })).virtual_sdcard.progress,
      ).toBeGreaterThan(0.02);
      relay.cut();
      await see('not known whether this print goes on');
      await run('CANCEL_PRINT');
      expect(await settings()).not.toEqual(before);
      await restart();
      relay.isUp = true;
      await see('The print was cancelled');
      await eventually(settings).toEqual(before);
    });

    test('shows a cancel that waits for the heater', async () => {
      const { print, press, see, page } = await start();
      await print('M109 S150\nM109 S240\nG28\n');
      await press('Cancel the print');
      await press('Yes, cancel it');
      await see('Cancelling. Klipper first finishes');
      await page.reload();
      await see('The print was cancelled');
      expect((await status({ print_stats: ['state'] })).print_stats.state).toBe('cancelled');
    });
  },
);
