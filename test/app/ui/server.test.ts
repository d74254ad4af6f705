import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { digestOf } from '../../../src/app/ui/saved-record.js';
import { admit, ownNames, startServer } from '../../../src/app/ui/server.js';
import { printerFolder } from '../../../src/profile/saved-setups.js';
import { scratchFolder } from '../../support/files.js';
import { startStandIn } from '../../support/stand-in/server.js';

async function serve(options = {}) {
  const temporary = scratchFolder();
  vi.stubEnv('TMPDIR', temporary);
  const server = await startServer({ host: '127.0.0.1', port: 0, maxUploadBytes: 1000, ...options });
  vi.unstubAllEnvs();
  onTestFinished(server.close);
  const [url] = server.urls;
  const open = (path, { body, ...more } = {}) =>
    new Promise((resolve, reject) =>
      request(
        new URL(path, url),
        { method: body === undefined ? 'GET' : 'POST', agent: false, ...more },
        resolve,
      )
        .on('error', reject)
        .end(body),
    );
  const ask = async (path, more) => {
    const reply = await open(path, more);
    return { status: reply.statusCode, headers: reply.headers, text: await text(reply) };
  };
  const state = async () => {
    for await (const event of await open('state')) return JSON.parse(String(event).slice('data: '.length));
  };
  const act = (action, more) => ask('actions', { body: JSON.stringify(action), ...more });
  const stored = () => readdirSync(temporary, { recursive: true }).filter((path) => path.endsWith('content'));
  return { ...server, url, ask, act, state, stored, temporary };
}

describe('the server', () => {
  test('needs its token for every path', async () => {
    const { url, ask } = await serve();
    const stale = new URL((await serve()).url).pathname;
    for (const start of ['/', stale, `${new URL(url).pathname.slice(0, -2)}/`])
      for (const path of ['', 'page.js', 'state', 'plots/0', 'files/1/sharper.gcode'])
        expect((await ask(start + path)).status).toBe(401);
    expect((await ask('/actions', { body: '{"do":"stop"}' })).status).toBe(401);
    expect((await ask('/uploads?name=a', { body: 'G28' })).status).toBe(401);
    expect(await ask('')).toMatchObject({ status: 200, text: expect.stringContaining('<title>Unring') });
    expect((await ask(url.slice(0, -1))).headers.location).toBe(new URL(url).pathname);
  });

  test('refuses a foreign Host or Origin, even with the token', async () => {
    const { url, act } = await serve();
    const { origin, port } = new URL(url);
    const statusWith = async (headers) => (await act({ do: 'stop' }, { headers })).status;
    for (const host of [`other.test:${port}`, `localhost.other.test:${port}`, '127.0.0.1@other.test'])
      expect(await statusWith({ host, origin: `http://${host}` })).toBe(403);
    for (const foreign of ['http://other.test', 'null', 'http://127.0.0.1:1', `${origin}.other.test`])
      expect(await statusWith({ origin: foreign })).toBe(403);
    expect([await statusWith({ origin }), await statusWith({ host: 'LocalHost:9' })]).toEqual([204, 204]);
  });

  test('admits no path that does not start with the token', () => {
    const piece = fc.constantFrom('/', 'secret', 'secre', '?', '..', '%2f', 't');
    fc.assert(
      fc.property(fc.array(piece), (pieces) => {
        const url = pieces.join('');
        const attempt = expect(() =>
          admit({ url, headers: { host: 'localhost' } }, 'secret', ownNames('::1')),
        );
        (/^\/secret($|[/?])/.test(url) ? attempt.not : attempt).toThrow();
      }),
    );
  });

  test('forbids framing, foreign code and passing the token on', async () => {
    const { headers } = await (await serve()).ask('');
    expect(headers['content-security-policy']).toMatch(/^default-src 'self';.*frame-ancestors 'none'/);
    expect(headers['referrer-policy']).toBe('same-origin');
  });

  test('limits the files of one drop together, and takes none of unknown length', async () => {
    const { ask, stored } = await serve();
    const send = async (query, size, more) =>
      (await ask(`uploads?${query}`, { body: 'x'.repeat(size), ...more })).status;
    expect([await send('name=a', 1001), await send('name=a', 600), await send('name=b&more', 600)]).toEqual([
      413, 200, 413,
    ]);
    expect(await send('name=c', 1, { headers: { 'Transfer-Encoding': 'chunked' } })).toBe(411);
    expect([await send('name=d', 1000), stored().length]).toEqual([200, 1]);
    expect((await ask('actions', { body: ' '.repeat(2 ** 16 + 1) })).status).toBe(413);
  });

  test('takes no name that is a path, and leaves no file behind', async () => {
    const { ask, stored, close, temporary } = await serve();
    for (const name of ['', '..', '../printer.cfg', 'a\\b', 'a\nM112', 'x'.repeat(201)])
      expect((await ask(`uploads?name=${encodeURIComponent(name)}`, { body: 'x' })).status).toBe(400);
    expect((await ask('uploads?name=a&folder=..', { body: 'x' })).status).toBe(400);
    await ask('uploads?name=a.gcode', { body: 'x' });
    expect(stored()).toHaveLength(1);
    await close();
    expect(readdirSync(temporary)).toEqual([]);
  });

  test('says what is missing for a step that comes too early', async () => {
    const { act, ask } = await serve();
    expect(await act({ do: 'setup' })).toMatchObject({ status: 409, text: 'Connect to the printer first.' });
    expect(await act({ do: 'open file', upload: 1 })).toMatchObject({
      status: 409,
      text: 'Measure the printer first.',
    });
    expect((await act({ do: 'print', file: '1', mode: 'sharper' })).status).toBe(409);
    expect((await act({ do: 'answer', question: 1, yes: true })).status).toBe(409);
    expect([(await act({ do: 'dance' })).status, (await ask('actions', { body: '{' })).status]).toEqual([
      400, 400,
    ]);
  });

  test('connects to the printer that it was given, and never tells the page the key', async () => {
    const standIn = await startStandIn({ apiKey: 'sesame' });
    const { state } = await serve({ printer: standIn.url, apiKey: 'sesame' });
    await expect.poll(async () => (await state()).link?.kind, { timeout: 60_000 }).toBe('ready');
    expect(JSON.stringify(await state())).not.toContain('sesame');
  });

  test("serves a first sweep's plot before the printer is saved", async () => {
    const { url } = await startStandIn();
    const { ask } = await serve({ printer: url });
    mkdirSync(printerFolder(url), { recursive: true });
    writeFileSync(join(printerFolder(url), 'profile.bode.svg'), '<svg/>');
    expect(await ask(`plots/${digestOf('<svg/>')}`)).toMatchObject({ status: 200, text: '<svg/>' });
  });

  test('names the flag for a port that is in use', async () => {
    const port = Number(new URL((await serve()).url).port);
    await expect(serve({ port })).rejects.toThrow(/in use\. Choose another with --port/);
  });
});
