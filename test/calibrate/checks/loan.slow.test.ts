// The owner's settings must outlive whatever happens to a measurement, with our macros or without.
import { describe, expect, test } from 'vitest';
import { connect, withConnection } from '../../../src/host/connect.js';
import { checkLiveSettings } from '../../../src/host/live-settings.js';
import { withTestHead } from '../../../src/host/test-head.js';
import { benchPrinter } from './bench-printer.js';

const AREA = { point: [125, 125, 20], limits: { velocity: 150, accel: 5000, reach: 35 }, isDelta: false };

const measure = ({ standIn, hooks }, work = async () => {}, options = {}) =>
  withConnection(standIn.printer, (socket) => withTestHead(socket, AREA, { ...hooks, ...options }, work));

/** Leaves the printer as a killed process would. */
async function dieMeasuring(bench, options = {}) {
  const socket = await connect(bench.standIn.printer);
  await new Promise((resolve) => {
    void withTestHead(socket, AREA, options, () => new Promise(() => resolve()));
  });
  bench.standIn.dropConnections();
  await bench.standIn.clock.sleep(1);
  expect(bench.klipper.shaper.shaper_freq_x).toBe(0);
}

describe.each([
  ['with our macros', true],
  ['without them', false],
])('a measurement %s', { timeout: 30_000 }, (_, macros) => {
  test('puts the settings back once the network has returned', async () => {
    const bench = await benchPrinter({ macros });
    const outage = async (head) => {
      bench.standIn.isReachable = false;
      bench.standIn.dropConnections();
      setTimeout(() => (bench.standIn.isReachable = true), 500);
      await head.travel('X100');
    };
    await expect(measure(bench, outage)).rejects.toThrow(/connection was lost/);
    bench.expectRestored();
    expect(bench.warnings.at(-1)).toMatch(/settings are back/);
    expect(bench.standIn.api.database.size).toBe(0);
  });

  test("does not take a dead one's settings for the owner's", async () => {
    const bench = await benchPrinter({ macros });
    await dieMeasuring(bench);
    await measure(bench);
    bench.expectRestored();
    expect(bench.warnings).toEqual([expect.stringMatching(/earlier measurement was cut short/)]);
  });

  test('is refused while another is alive, though that one stands still', async () => {
    const bench = await benchPrinter({ macros });
    await measure(bench, async (head) => {
      await expect(measure(bench)).rejects.toThrow(/busy with another measurement/);
      await head.travel('X100');
    });
    bench.expectRestored();
  });
});

describe('with no macros', { timeout: 30_000 }, () => {
  const vet = (bench) =>
    withConnection(bench.standIn.printer, (socket) => checkLiveSettings(socket, bench.profile));

  test("a print or a check finds the owner's shaper after a dead measurement", async () => {
    const bench = await benchPrinter({ macros: false });
    await dieMeasuring(bench, { mayLoseSteps: true });
    expect(await vet(bench)).toMatchObject({ SHAPER_FREQ_X: 51.5 });
    bench.expectRestored();
    expect(bench.klipper.objects.toolhead.homed_axes).toBe('');
  });

  test('what was kept before Klipper restarted is dropped', async () => {
    const bench = await benchPrinter({ macros: false });
    await dieMeasuring(bench);
    bench.klipper.restart();
    await bench.standIn.clock.sleep(3);
    expect(await vet(bench)).toMatchObject({ SHAPER_FREQ_X: 50 });
    expect(bench.standIn.api.database.size).toBe(0);
  });
});

describe('the printer restores itself', { timeout: 30_000 }, () => {
  test('after half a minute of silence, and trusts no position after a test of the motors', async () => {
    const bench = await benchPrinter();
    await dieMeasuring(bench, { mayLoseSteps: true });
    await bench.standIn.clock.sleep(32);
    bench.expectRestored();
    expect(bench.klipper.objects.toolhead.homed_axes).toBe('');
  });

  test('and then refuses the moves of a measurement that wakes up', async () => {
    const bench = await benchPrinter();
    const stall = async (head) => {
      await bench.klipper.run('SET_GCODE_VARIABLE MACRO=_UNRING_LOAN VARIABLE=patience VALUE=0');
      await bench.standIn.clock.sleep(2);
      await bench.klipper.run('M204 S900');
      await head.travel('X100');
    };
    await expect(measure(bench, stall)).rejects.toThrow(/long silence/);
    expect(bench.klipper.objects.toolhead).toMatchObject({ max_accel: 900, position: [125, 125, 20, 0] });
  });

  test('as soon as a print begins, but leaves it its modes and its motors', async () => {
    const bench = await benchPrinter();
    await dieMeasuring(bench, { mayLoseSteps: true });
    bench.klipper.objects.print_stats.state = 'printing';
    await bench.standIn.clock.sleep(2);
    bench.expectRestoredUnderPrint();
    expect(bench.klipper.objects.toolhead.homed_axes).toBe('xyz');
  });

  test('before a processed file saves the settings', async () => {
    const bench = await benchPrinter();
    await dieMeasuring(bench);
    await bench.klipper.run('UNRING_BEGIN\nUNRING_END');
    bench.expectRestoredUnderPrint();
  });
});
