// The stand-in is only worth testing against while it agrees with the real programs.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { MoonrakerClient } from 'moonraker-client';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import WebSocket from 'ws';
import { connect } from '../../src/host/connect.js';
import { fixturePath } from '../support/files.js';
import { installMacros } from '../support/stand-in/macros.js';
import { startStandIn } from '../support/stand-in/server.js';

const KEY = 'recorded-key';
const NOT_MODELLED =
  /access[._/]|token|server\.files\.metadata|extensions\.request|send_event| E(0\.2|60)"|NaN|1e-7|"toolhead":"x"/;

const transcript = (name) =>
  readFileSync(fixturePath('moonraker', `${name}.jsonl`), 'utf8')
    .replaceAll('<API_KEY>', KEY)
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));

/** What must agree in a reply: the kind of result, or the error's code and its words before any detail. */
const gist = ({ result, error }) =>
  error ? [error.code, error.message.split(':')[0]] : typeof result === 'string' ? result : typeof result;

/** Makes the recorded socket calls one at a time. Returns the replies and the notifications, ours and theirs. */
async function replay(standIn, events) {
  const sockets = new Map();
  const [ours, theirs, heard] = [[], [], []];
  const open = async (conn, headers) => {
    const socket = new WebSocket(`${standIn.url.replace('http', 'ws')}/websocket`, { headers });
    socket.on('message', (text) => {
      const message = JSON.parse(text);
      if ('id' in message) socket.emit('reply', message);
      else heard.push({ conn, msg: message });
    });
    await once(socket, 'open');
    return sockets.set(conn, socket).get(conn);
  };
  for (const [index, { conn, dir, msg }] of events.entries()) {
    if (/http|token|bridge|origin/.test(conn)) continue;
    if (dir === 'open') await open(conn, msg.headers);
    if (dir === 'close') sockets.get(conn).close();
    if (dir !== 'send' || NOT_MODELLED.test(JSON.stringify(msg)) || (msg.id && !msg.method)) continue;
    const isReply = (event) =>
      event.conn === conn && event.dir === 'recv' && event.msg.id === (msg.id ?? null);
    const socket = sockets.get(conn) ?? (await open(conn, { 'X-Api-Key': KEY }));
    socket.send(typeof msg === 'string' ? msg : JSON.stringify(msg).replace(/\\n<\d+ lines omitted>/, ''));
    ours.push([msg.method, gist((await once(socket, 'reply'))[0])]);
    theirs.push([msg.method, gist(events.slice(index).find(isReply).msg)]);
    if (msg.method === 'printer.restart') await standIn.clock.sleep(5);
  }
  return { ours, theirs, heard };
}

describe('the stand-in agrees with the recording', () => {
  const AGENT_MACROS = `
[gcode_macro AGENT_PING]
gcode: {action_call_remote_method("demo_start", file=params.FILE|default("a.gcode"), speed=1.5)}
[gcode_macro MOVE_THEN_PING]
gcode: {action_call_remote_method("demo_start", file="after-dwell")}`;

  test.each(['auth', 'errors', 'agent', 'stream-error', 'stream-pause-cancel'])('%s', async (name) => {
    const standIn = await startStandIn({ apiKey: KEY, macros: false });
    installMacros(standIn.klipper, AGENT_MACROS);
    await standIn.klipper.run('G28\nM83');
    const events = transcript(name);
    const { ours, theirs, heard } = await replay(standIn, events);
    expect(ours.length).toBeGreaterThan(5);
    expect(ours).toEqual(theirs);
    const notices = (list) =>
      list
        .filter(
          ({ conn, msg }) =>
            /streamer|agent/.test(conn) &&
            /action:|shaper_freq|"demo_start","params|_klippy_/.test(JSON.stringify(msg)),
        )
        .map(({ msg }) => msg);
    expect(notices(heard)).toEqual(notices(events.filter(({ dir }) => dir === 'recv')));
  });

  test('upload', async () => {
    const { url, klipper } = await startStandIn({ apiKey: KEY });
    await klipper.run('G28');
    const events = transcript('upload').filter(({ conn }) => conn === 'http');
    for (let i = 0; i < events.length; i += 2) {
      const [{ path, headers, multipart }, recorded] = [events[i].msg, events[i + 1].msg];
      // The first one's checksum is that of a file that the recording leaves out.
      const { file, ...fields } = i ? multipart : { ...multipart, checksum: undefined };
      const body = new FormData();
      for (const [name, value] of Object.entries(fields)) if (value) body.set(name, value);
      body.set('file', new Blob(['PAUSE\nM117\n']), file.filename);
      const response = await fetch(url + path, { method: 'POST', headers, body }).catch(() => undefined);
      const reply = await response?.json();
      const essence = (body) => [body?.item?.path, body?.print_started, body?.error?.message];
      expect([response?.status, ...essence(reply)]).toEqual([recorded.status, ...essence(recorded.body)]);
    }
    expect(events.length).toBeGreaterThan(10);
  });
});

describe("the stand-in keeps Klipper's buffer timing", () => {
  /** Sends requests of the given lengths, and returns how often the head stopped before the end. */
  async function stops({ first, later, inFlight, delay }) {
    const standIn = await startStandIn();
    const socket = await connect(standIn.printer);
    await socket.runGcode('G28\nG91');
    standIn.replyDelay = () => delay;
    const script = (seconds) => 'G1 X0.5 F6000\nG1 X-0.5\n'.repeat(Math.round(seconds * 100));
    const queue = [first, ...Array(20).fill(later)].map(script);
    const work = async () => {
      while (queue.length) await socket.runGcode(queue.shift());
    };
    await Promise.all(Array.from({ length: inFlight }, work));
    const { starvedAt, motionSeconds } = standIn.klipper.toolhead;
    return starvedAt.filter((seconds) => seconds < motionSeconds).length;
  }

  // Each row was measured on real Klipper.
  test.each([
    { first: 0.1, later: 0.1, inFlight: 1, delay: 0.08, stopped: false },
    { first: 0.2, later: 0.2, inFlight: 1, delay: 0.15, stopped: true },
    { first: 1.5, later: 0.2, inFlight: 1, delay: 0.15, stopped: false },
    { first: 0.25, later: 0.25, inFlight: 3, delay: 0.3, stopped: true },
    { first: 2.5, later: 0.25, inFlight: 3, delay: 0.3, stopped: false },
  ])('$first s, then $later s, $inFlight in flight, $delay s late: stops $stopped', async (row) => {
    expect((await stops(row)) > 0).toBe(row.stopped);
  });

  test('a 5 s script is answered about a second before it has run', async () => {
    const { klipper, clock } = await startStandIn();
    await klipper.run('G28\nG91');
    const start = clock.now;
    await klipper.run('G1 X0.5 F6000\nG1 X-0.5\n'.repeat(500));
    expect(klipper.toolhead.buffered).toBeGreaterThan(0.8);
    expect(klipper.toolhead.buffered).toBeLessThan(1.15);
    expect(clock.now - start).toBeGreaterThan(4);
  });
});

test('moonraker-client, an outside client, can run a print on the stand-in', async () => {
  const { url, klipper, clock } = await startStandIn();
  clock.skipping = false;
  klipper.files.set('part.gcode', Buffer.from('G4 P100\n'.repeat(5000)));
  const client = new MoonrakerClient({ moonrakerUrl: url, disableRetries: true }, { proxy: false });
  onTestFinished(() => client.websocketClient.close());
  const states = [];
  client.subscribeToPrinterObjectStatusWithListener({ print_stats: ['state'] }, ({ objectNotification }) =>
    states.push(objectNotification.print_stats.state),
  );
  const heard = (state) => vi.waitUntil(() => states.at(-1) === state, { timeout: 60_000 });
  await once(client.websocketClient.underlyingWebsocket, 'message');
  expect([await client.sendGcode('G28\nM73 P42'), await client.sendGcode('G1 X999')]).toEqual([true, false]);
  expect(await client.getPrintProgress()).toBe(0.42);
  await client.printFile('part.gcode').then(() => heard('printing'));
  await client.pausePrint().then(() => heard('paused'));
  await client.resumePrint().then(() => heard('printing'));
  await client.cancelPrint().then(() => heard('cancelled'));
});
