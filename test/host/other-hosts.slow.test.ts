// Hosts other than the usual ones: Node 18, QIDI's Moonraker and a Beacon probe.
import dns from 'node:dns';
import net from 'node:net';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Agent } from '../../src/host/agent.js';
import { connectBridge, withConnection } from '../../src/host/connect.js';
import { readPrinterSettings } from '../../src/host/printer-settings.js';
import { Printer } from '../../src/host/printer.js';
import { Recorder } from '../../src/host/recorder.js';
import { installMacros } from '../../src/app/workflows/setup/install-macros.js';
import { setUpPrinter } from '../../src/app/workflows/setup/set-up-printer.js';
import { newPrinter } from '../app/setup/new-printer.js';
import { scratchFolder } from '../support/files.js';
import { makeOld } from '../support/stand-in/old-moonraker.js';
import { refuse } from '../support/stand-in/refusal.js';
import { startStandIn } from '../support/stand-in/server.js';

const setUp = ({ printer }) =>
  setUpPrinter(printer, join(scratchFolder(), 'p.json'), { confirm: async () => true });

async function bridgeTo({ printer }) {
  const bridge = await connectBridge(printer);
  onTestFinished(() => bridge.close());
  return bridge;
}

/** Has every name resolve as localhost does on Debian, and Node try only the first address, as version 18 does. */
function resolveAsNode18() {
  const addresses = [
    { address: '::1', family: 6 },
    { address: '127.0.0.1', family: 4 },
  ];
  const lookup = vi
    .spyOn(dns, 'lookup')
    .mockImplementation((_, { all }, done) => (all ? done(null, addresses) : done(null, '::1', 6)));
  const before = net.getDefaultAutoSelectFamily?.();
  net.setDefaultAutoSelectFamily?.(false);
  onTestFinished(() => (lookup.mockRestore(), net.setDefaultAutoSelectFamily?.(before)));
}

test('on Node 18, localhost reaches a Moonraker that listens on IPv4 alone', async () => {
  const { url } = await startStandIn();
  resolveAsNode18();
  const printer = new Printer(url.replace('127.0.0.1', 'localhost'));
  expect(await withConnection(printer, (socket) => socket.call('printer.info'))).toMatchObject({
    state: 'ready',
  });
  expect(await (await bridgeTo({ printer })).call('info')).toMatchObject({ state: 'ready' });
});

describe("QIDI's Moonraker", () => {
  test('from another computer: setup says what works instead, and changes nothing', async () => {
    const { standIn, folder, moves } = await newPrinter({ bridge: false });
    await makeOld(standIn, standIn);
    resolveAsNode18();
    const printer = new Printer(standIn.url.replace('127.0.0.1', 'qidi.test'));
    await expect(setUp({ printer })).rejects.toThrow(/too old .* own computer.* TEST_RESONANCES/);
    expect([folder.names(), moves()]).toEqual([['printer.cfg'], 0]);
  });

  test('the macros are installed, though it has a word of its own for a restart', async () => {
    const { standIn, folder } = await newPrinter({ bridge: false });
    await makeOld(standIn);
    standIn.clock.skipping = false;
    const install = (socket) => installMacros(socket, { confirm: async () => true });
    expect([await withConnection(standIn.printer, install), folder.restarts]).toEqual([true, 1]);
  });

  test("on the printer's computer: Klipper's own socket carries messages of any size and text", async () => {
    const standIn = await startStandIn({ bridge: false });
    await makeOld(standIn, standIn);
    standIn.klipper.endpoints.set('echo', (params) => params);
    const bridge = await bridgeTo(standIn);
    const text = fc.tuple(fc.string({ unit: 'binary' }), fc.nat(20_000)).map(([part, n]) => part.repeat(n));
    const sent = fc.sample(text, 10).map((each) => ({ each }));
    const isEchoed = async (params) => (await bridge.call('echo', params)).each === params.each;
    expect(await Promise.all(sent.map(isEchoed))).not.toContain(false);
    standIn.klipper.restart();
    expect((await bridge.closed).message).toContain('Klipper has stopped');
  });

  test("through a tunnel: this computer's own Klipper is not taken for the printer", async () => {
    const [remote, local] = [await startStandIn({ bridge: false }), await startStandIn()];
    await makeOld(remote, local);
    await local.clock.sleep(60);
    await expect(connectBridge(remote.printer)).rejects.toThrow('too old');
  });

  test('the agent hears the macros, also after Klipper has restarted', async () => {
    const standIn = await startStandIn({ bridge: false });
    await makeOld(standIn, standIn);
    const [log, measure] = [vi.fn(), vi.fn(async () => {})];
    const agent = new Agent(standIn.printer, { measurements: { unring_check: measure } }, log);
    const running = agent.run();
    onTestFinished(() => (agent.stop(), running));
    const registrations = () => log.mock.calls.filter(([line]) => line.startsWith('Registered')).length;
    await expect.poll(registrations, { timeout: 20_000 }).toBe(1);
    await standIn.klipper.restart();
    await expect.poll(registrations, { timeout: 20_000 }).toBe(2);
    await standIn.klipper.run('UNRING_CHECK');
    await expect.poll(() => measure.mock.calls.length, { timeout: 20_000 }).toBe(1);
  });
});

test('setup finds a proxy that hides the sensor data before it edits the config', async () => {
  const { standIn, folder } = await newPrinter({ bridge: false });
  await expect(setUp(standIn)).rejects.toThrow("Use Moonraker's own port");
  expect(folder.names()).toEqual(['printer.cfg']);
});

test("Unring's own wrappers draw no warning, but an owner's does, even if it calls Unring", async () => {
  const wrapper = { rename_existing: 'M220.1', gcode: 'UNRING_RESTORE' };
  const { printer } = await startStandIn({ settings: { 'gcode_macro m220': wrapper } });
  const { warnings } = await withConnection(printer, readPrinterSettings);
  expect(warnings).toEqual([expect.stringContaining('A macro redefines M220')]);
});

describe('a Beacon', () => {
  test.each([
    ['beacon', undefined],
    ['beacon sensor left', 'left'],
  ])('[%s] is found and heard', async (section, name) => {
    const standIn = await startStandIn({ settings: { [section]: { accel_axes_map: '-x,-y,z' } } });
    standIn.klipper.endpoints
      .set('motion_report/dump_trapq', () => {})
      .set('beacon/dump_accel', ({ sensor, response_template: template }, client) => {
        if (sensor !== name) refuse(`Requested sensor '${sensor}' not found`);
        client.send({ header: ['time', 'x', 'y', 'z'] });
        client.send({ ...template, params: [[1, 2, 3, 9810]] });
      });
    const { x } = (await withConnection(standIn.printer, readPrinterSettings)).sweep.accelerometers;
    expect(x).toMatchObject({ section, axesMap: '-x,-y,z' });
    await expect(Recorder.start(await bridgeTo(standIn), x.section)).resolves.toBeInstanceOf(Recorder);
  });

  test('with no accelerometer is refused before setup edits the config', async () => {
    const settings = { beacon: {}, resonance_tester: { accel_chip: 'beacon' } };
    const { standIn, folder } = await newPrinter({ settings });
    await expect(setUp(standIn)).rejects.toThrow('[beacon]: Klipper offers no live data from it');
    expect(folder.names()).toEqual(['printer.cfg']);
  });
});
