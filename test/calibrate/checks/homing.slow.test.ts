// Homing scripts that make up a height, as many owners' do.
import { expect, test } from 'vitest';
import { withConnection } from '../../../src/host/connect.js';
import { withTestHead } from '../../../src/host/test-head.js';
import { confirmMotors } from '../../../src/app/workflows/confirm-motors.js';
import { COREXY, benchPrinter } from './bench-printer.js';

const AREA = { point: [125, 125, 20], limits: { velocity: 150, accel: 5000, reach: 35 }, isDelta: false };
const ONE_RUNG = { from: 5000, to: 5000 };
const confirm = (bench) => confirmMotors(bench.standIn.printer, bench.profile, bench.hooks, ONE_RUNG);

/** Every G28 calls the height `claimed` and lifts by `hop`. The result lists the true height after each of our moves. */
function scriptHoming({ klipper, simulation: { motors } }, { claimed, hop, findsZ = true }) {
  const { position } = klipper.objects.toolhead;
  const home = klipper.commands.get('G28');
  klipper.commands.set('G28', async (params, raw) => {
    const trueZ = position[2] + motors.heightError + hop;
    await home(params, raw);
    if (raw || !findsZ) position[2] = claimed + hop;
    motors.heightError = raw || !findsZ ? trueZ - position[2] : 0;
  });
  const heights = [];
  klipper.on('line', (line) => /^G1 Z/.test(line) && heights.push(position[2] + motors.heightError));
  return heights;
}

test.each([
  ['lower each time', { claimed: 25, hop: 5 }],
  ['higher each time', { claimed: 0, hop: 10 }],
])('motors keeps its height where G28 X Y would leave it %s', { timeout: 60_000 }, async (_, script) => {
  // The config does not tell, as when a macro does it.
  const bench = await benchPrinter();
  const heights = scriptHoming(bench, script);
  expect((await confirm(bench)).changes).toBeDefined();
  expect(new Set(heights)).toEqual(new Set([20]));
  expect(bench.klipper.executed.filter((line) => line === 'G28 X Y')).toHaveLength(1);
});

test('motors stops, and moves Z no more, if even a whole homing changes its zero', async () => {
  const bench = await benchPrinter();
  await bench.klipper.run('G28');
  const heights = scriptHoming(bench, { claimed: 0, hop: 10, findsZ: false });
  await expect(confirm(bench)).rejects.toThrow(/moved the zero of Z by 30 mm/);
  expect([heights, bench.klipper.objects.toolhead.homed_axes]).toEqual([[20], '']);
  bench.expectRestored();
});

test.each([
  ['set_position_z', { homing_override: { set_position_z: 25 } }],
  ['a macro that may set the position', { 'gcode_macro g28': {}, force_move: { enable_force_move: true } }],
])('a test homes once for itself where %s may have made the height up', async (_, settings) => {
  const bench = await benchPrinter({ settings });
  const heights = scriptHoming(bench, { claimed: 25, hop: 5 });
  await bench.klipper.run('G28\nG28 X Y');
  await bench.standIn.clock.sleep(2);
  await withConnection(bench.standIn.printer, async (socket) => {
    await withTestHead(socket, AREA, {}, async () => {});
    await withTestHead(socket, AREA, {}, async () => {});
  });
  expect(heights).toEqual([20, 20]);
  expect(bench.klipper.executed.filter((line) => line === 'G28')).toHaveLength(2);
});

test('a test does not home a plain printer again, which may have its sensor on the nozzle', async () => {
  const bench = await benchPrinter();
  await bench.klipper.run('G28');
  await withConnection(bench.standIn.printer, (socket) => withTestHead(socket, AREA, {}, async () => {}));
  expect(bench.klipper.executed.filter((line) => line === 'G28')).toHaveLength(1);
});

test('motors leaves room above and below where a stall would move Z', { timeout: 60_000 }, async () => {
  const bench = await benchPrinter({ settings: { printer: { ...COREXY, kinematics: 'corexz' } } });
  await confirm(bench);
  const hard = bench.simulation.history.filter(([, , , accel]) => Math.abs(accel) > 1000);
  expect(new Set(hard.map(([, , , , [, , z]]) => z))).toEqual(new Set([100]));
  expect(hard.filter(([, , , , [x]]) => Math.abs(x - 125) > 95 / Math.SQRT2)).toEqual([]);
});

test('motors waits until Klipper reports motion again after a homing', { timeout: 60_000 }, async () => {
  const bench = await benchPrinter();
  bench.simulation.listsWholeHoming = true;
  expect((await confirm(bench)).changes.motors.max_accel).toBeGreaterThan(3500);
});
