// What `print` says when the network fails during its upload, at its start command, or afterwards.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { upload } from '../../src/host/files.js';
import { followPrint } from '../../src/host/follow-print.js';
import { startPrint } from '../../src/host/print.js';
import { Printer } from '../../src/host/printer.js';
import { bytesOf, fileRig, slicedLayers } from './file-rig.js';
import { PROFILE } from './stream-rig.js';

function fakeTimers(...toFake) {
  vi.useFakeTimers({ toFake });
  onTestFinished(() => void vi.useRealTimers());
}

/** Lets the faked seconds pass, with time for the network between them, until `work` ends or they are over. */
async function after(seconds, work) {
  let outcome = 'still waiting';
  work.then(
    (value) => (outcome = value),
    (error) => (outcome = error.message),
  );
  for (let passed = 0; passed < seconds && outcome === 'still waiting'; passed += 2.5) {
    await sleep(100);
    vi.advanceTimersByTime(2500);
  }
  await sleep(100);
  return outcome;
}

describe('an upload', () => {
  async function uploadTo(handler, size) {
    const server = createServer(handler).listen(0, '127.0.0.1');
    onTestFinished(() => void (server.close(), server.closeAllConnections()));
    await once(server, 'listening');
    fakeTimers('setInterval', 'clearInterval', 'performance');
    const bytes = Array(size / 1000).fill(Buffer.alloc(1000));
    return {
      sent: upload(new Printer(`127.0.0.1:${server.address().port}`), 'gcodes', 'a.gcode', { bytes, size }),
    };
  }
  const hasNoFile = (request, response) => request.method === 'GET' && response.writeHead(404).end();

  test.each([
    ['in the middle', () => {}, 30e6],
    ['when all has left this computer', () => {}, 1000],
    ['while the printer answers others', hasNoFile, 1000],
  ])('that stalls %s is given up after about 15 s', async (_, handler, size) => {
    const { sent } = await uploadTo(handler, size);
    expect(await after(12.5, sent)).toBe('still waiting');
    expect(await after(20, sent)).toContain('the upload stalled');
  });

  test('that has arrived waits for Moonraker to work on it', async () => {
    let answer;
    const { sent } = await uploadTo((request, response) => {
      if (request.method === 'GET') response.writeHead(206).end('G');
      else answer = () => response.writeHead(201).end('{"item": {"path": "a.gcode"}}');
    }, 1000);
    expect(await after(45, sent)).toBe('still waiting');
    answer();
    expect(await sent).toBe('a.gcode');
  });
});

describe('a connection that drops', () => {
  async function printing(onStart) {
    const rig = await fileRig();
    const start = rig.api.methods.get('printer.print.start');
    const spy = vi.fn((params) => onStart(rig, () => start(params)));
    rig.api.methods.set('printer.print.start', spy);
    const options = { profile: PROFILE, storedPath: 'a.gcode' };
    const print = () => startPrint(rig.printer, { bytes: bytesOf(slicedLayers(2)) }, options);
    return { rig, spy, print };
  }

  test('just after the start command: the print is reported as started, and is not started twice', async () => {
    const { spy, print } = await printing(async (rig, start) => (await start(), rig.dropConnections()));
    expect(await print()).toBe('a.gcode');
    expect(spy).toHaveBeenCalledTimes(1);
  });

  test('just before it: an earlier print of that name is not taken for this one', async () => {
    const { rig, print } = await printing((each) => each.dropConnections());
    Object.assign(rig.klipper.objects.print_stats, { state: 'complete', filename: 'a.gcode' });
    await expect(print()).rejects.toThrow('the print has not started. a.gcode is uploaded');
  });

  test('for good: the owner is told that it may be printing', async () => {
    const { spy, print } = await printing(async (rig, start) => (await start(), rig.stop()));
    const run = print();
    await expect.poll(() => spy.mock.calls.length, { timeout: 60_000 }).toBe(1);
    fakeTimers('Date');
    expect(await after(100, run)).toContain('it may be heating and printing a.gcode');
  });

  test('during the print: it is followed to its end all the same', async () => {
    const { rig, print } = await printing((_, start) => start());
    rig.clock.skipping = false;
    await print();
    const onProgress = vi.fn().mockImplementationOnce(() => {
      rig.dropConnections();
      rig.clock.skipping = true;
    });
    await expect(followPrint(rig.printer, 'a.gcode', { onProgress })).resolves.toBeUndefined();
    expect(onProgress).toHaveBeenCalled();
  });
});
