import { once } from 'node:events';
import { createServer } from 'node:http';
import { inspect } from 'node:util';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test } from 'vitest';
import { z } from 'zod';
import { connect, connectBridge, requireIdle, withConnection } from '../../src/host/connect.js';
import { requestJson } from '../../src/host/http.js';
import { checkLiveSettings } from '../../src/host/live-settings.js';
import { Printer, PrinterError } from '../../src/host/printer.js';
import { captureConsole, readConfigSettings, watchStatus } from '../../src/host/status.js';
import { printerProfile } from '../support/files.js';
import { startStandIn } from '../support/stand-in/server.js';

const KEY = '0123456789abcdef0123456789abcdef';

async function serve(handler) {
  const server = createServer(handler).listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  return `http://127.0.0.1:${server.address().port}`;
}

describe('the address', () => {
  test.each([
    ['localhost:7125', 'The printer'],
    ['voron.local:7125', 'http://voron.local:7125'],
  ])('%s is called %s in a question', (text, subject) => expect(new Printer(text).subject).toBe(subject));

  test.each([
    ['printer.local', 'http://printer.local'],
    ['printer.local:7125/', 'http://printer.local:7125'],
    ['https://farm.example/one/', 'https://farm.example/one'],
    ['ws://[::1]:7125/websocket', 'http://[::1]:7125'],
  ])('%s means %s', (text, address) => expect(new Printer(text).address).toBe(address));

  test.each(['', 'ftp://printer', 'http://', `http://me:${KEY}@printer`, `printer?token=${KEY}`])(
    '"%s" is wrong usage, and is not repeated',
    (text) => expect(() => new Printer(text)).toThrow(/^The printer's address [^0-9]*(7125\.)?$/),
  );
});

describe('the key', () => {
  test('opens both sockets, behind a path prefix', async () => {
    const { printer } = await startStandIn({ apiKey: KEY, prefix: '/farm/one' });
    expect((await withConnection(printer, readConfigSettings)).printer.max_accel).toBe(5000);
    expect(await (await connectBridge(printer)).call('info')).toMatchObject({ state: 'ready' });
  });

  test('is asked for when missing, and not repeated when wrong', async () => {
    const { url } = await startStandIn({ apiKey: KEY });
    await expect(connect(new Printer(url))).rejects.toThrow(`Printer ${url}: an API key is needed.`);
    await expect(connectBridge(new Printer(url, 'secret'))).rejects.toThrow(
      `Printer ${url}: the API key was refused. Put Moonraker's key in MOONRAKER_API_KEY.`,
    );
  });

  test('shows neither in a logged printer nor in an error that the server echoes', async () => {
    const url = await serve((request, response) =>
      response
        .writeHead(500)
        .end(JSON.stringify({ error: { message: `bad\n\x1b${request.headers['x-api-key']}` } })),
    );
    const printer = new Printer(url, KEY);
    expect(inspect(printer) + JSON.stringify(printer)).not.toContain(KEY);
    await expect(connect(printer)).rejects.toThrow(`Printer ${url}: bad <key>.`);
  });

  test('does not follow a redirect', async () => {
    let followed = false;
    const elsewhere = await serve((_, response) => response.end(String((followed = true))));
    const url = await serve((_, response) => response.writeHead(302, { Location: elsewhere }).end());
    await expect(connect(new Printer(url, KEY))).rejects.toThrow('it redirects elsewhere');
    expect(followed).toBe(false);
  });
});

describe('a failure names its cause', () => {
  test('when nothing listens', async () => {
    const standIn = await startStandIn();
    standIn.stop();
    await expect(connect(standIn.printer)).rejects.toThrow(`${standIn.url}: the connection was refused`);
  });

  test('when the server is not Moonraker, or the prefix is missing', async () => {
    const page = await serve((_, response) => response.end('<html>'));
    await expect(connect(new Printer(page))).rejects.toThrow("the answer is not Moonraker's");
    const { url } = await startStandIn({ prefix: '/one' });
    await expect(connect(new Printer(url.replace('/one', '')))).rejects.toThrow(
      "the answer is not Moonraker's",
    );
  });

  test('when a reply never begins, or stalls halfway', async () => {
    const url = await serve((request, response) => request.url === '/halfway' && response.write('{'));
    const ask = (path) => requestJson(new Printer(url), path, z.unknown(), { timeoutMs: 50 });
    await expect(ask('/never')).rejects.toThrow('no answer');
    await expect(ask('/halfway')).rejects.toThrow(PrinterError);
  });

  test('when HTTPS is asked of a plain server', async () => {
    const { url } = await startStandIn();
    await expect(connect(new Printer(url.replace('http', 'https')))).rejects.toThrow('does not speak HTTPS');
  });

  test('when a proxy hides the bridge', async () => {
    const { printer } = await startStandIn({ bridge: false });
    await expect(connectBridge(printer)).rejects.toThrow("Use Moonraker's own port");
  });

  test('when Klipper is shut down or gone', async () => {
    const { printer, klipper } = await startStandIn();
    klipper.shutdown();
    await expect(withConnection(printer, requireIdle)).rejects.toThrow(/not ready: Shutdown due to [^\n]*$/);
    klipper.kill();
    await expect(withConnection(printer, requireIdle)).rejects.toThrow('Klipper has stopped');
  });
});

describe('a socket', () => {
  test('fails its calls when it drops, and sends nothing again', async () => {
    const standIn = await startStandIn();
    standIn.klipper.commands.set('DROP', () => standIn.dropConnections());
    const socket = await connect(standIn.printer);
    await expect(socket.runGcode('DROP')).rejects.toThrow('the connection was lost');
    await expect(socket.runGcode('G28')).rejects.toThrow('the connection was lost');
    expect(standIn.calls).toHaveLength(1);
  });

  test('gives up on a call that is not answered', async () => {
    const { printer, api } = await startStandIn();
    api.methods.set('silence', () => new Promise(() => {}));
    await expect((await connect(printer)).call('silence', {}, 10)).rejects.toThrow('no answer to silence');
  });

  test('follows the status and the console', async () => {
    const { printer } = await startStandIn();
    const socket = await connect(printer);
    const status = await watchStatus(socket, { toolhead: ['max_accel', 'max_velocity'] }, () => {});
    expect(await captureConsole(socket, 'M204 S900\nM118 hello\nG4 P3000')).toEqual(['echo: hello']);
    expect(status).toEqual({ toolhead: { max_accel: 900, max_velocity: 300 } });
  });

  test('turns mutated replies into a result or a one-line error', async () => {
    const { printer, api } = await startStandIn();
    const socket = await connect(printer);
    const call = api.call.bind(api);
    const mutate = (value, [step, ...path], junk) => {
      const keys = value && typeof value === 'object' ? Object.keys(value) : [];
      if (step === undefined || !keys.length) return junk;
      const key = keys.at(-1 - (step % keys.length));
      return { ...value, [key]: mutate(value[key], path, junk) };
    };
    const paths = fc.array(fc.oneof(fc.constant(0), fc.nat(9)), { maxLength: 6 });
    await fc.assert(
      fc.asyncProperty(paths, fc.jsonValue({ maxDepth: 2 }), async (path, junk) => {
        api.call = async (...request) => mutate(await call(...request), path, junk);
        api.notify('notify_status_update', junk);
        api.notify('notify_gcode_response', junk);
        const results = await Promise.allSettled([
          requireIdle(socket),
          checkLiveSettings(socket, printerProfile()),
        ]);
        for (const { reason } of results.filter(({ status }) => status === 'rejected'))
          expect(reason).toMatchObject({ name: 'PrinterError', message: expect.not.stringContaining('\n') });
      }),
    );
  });

  test('delivers a feed on the bridge', async () => {
    const { printer, klipper, clock } = await startStandIn();
    klipper.endpoints.set('adxl345/dump_adxl345', ({ response_template: template }, client) => {
      client.onClose(clock.every(0.1, () => client.send({ ...template, params: { data: [[clock.now]] } })));
      return { header: ['time'] };
    });
    const bridge = await connectBridge(printer);
    const batches = [];
    const reply = await bridge.subscribe('adxl345/dump_adxl345', {}, (batch) => batches.push(batch));
    await bridge.runGcode('G4 P10000\nM400');
    expect(reply).toEqual({ header: ['time'] });
    expect(batches.length).toBeGreaterThanOrEqual(100);
  });
});
