import { describe, expect, test } from 'vitest';
import { processLines } from '../../../src/calibrate/checks/test-path.js';
import { confirmMotors } from '../../../src/app/workflows/confirm-motors.js';
import { startUnring, unring } from '../../support/cli.js';
import { refuse } from '../../support/stand-in/refusal.js';
import { COREXY, benchPrinter, mode } from './bench-printer.js';

const truth = { x: [mode(48)], y: [mode(42)] };
const confirm = (bench, options) => confirmMotors(bench.standIn.printer, bench.profile, bench.hooks, options);

function expectJustBelow(figure, limit) {
  expect(figure).toBeLessThan(0.85 * limit);
  expect(figure).toBeGreaterThan(0.65 * limit);
}

describe('unring motors', { timeout: 240_000 }, () => {
  test('saves a figure for each axis below its hidden limit, and leaves the printer as it was', async () => {
    const bench = await benchPrinter({ truth, motors: { limits: { stepper_x: 11_000, stepper_y: 7000 } } });
    const { klipper, simulation } = bench;
    const atHoming = [];
    let slipsAtYsEnd;
    klipper.on('line', (line) => {
      if (line !== 'G28 X Y') return;
      atHoming.push(bench.state());
      if (simulation.motors.slips.length) slipsAtYsEnd ??= simulation.motors.slips.length;
    });
    const result = await unring(['motors', ...bench.args, '--yes']);
    expect(result.code, result.stderr).toBe(0);
    const { motors, ...rest } = bench.saved();
    expectJustBelow(motors.max_x_accel, 11_000);
    expectJustBelow(motors.max_y_accel, 7000);
    expect(motors).toMatchObject({ max_accel: motors.max_x_accel, max_velocity: 300 });
    expect(rest).toEqual(bench.document);
    expect(result.stdout).toMatch(
      /Y lost no step at \d+ mm\/s², and lost \d+ full steps[^]*hot printer or a heavy print/,
    );
    expect(simulation.motors.slips.slice(slipsAtYsEnd)).not.toContain('stepper_y');
    expect([simulation.motors.isLost, simulation.shapedRows]).toEqual([false, 0]);
    expect(atHoming).toEqual(atHoming.map(() => bench.before));
    const hard = simulation.history.filter(([, , , accel]) => Math.abs(accel) > 1000);
    expect(hard.filter(([, , , , [x, y, z]]) => Math.hypot(x - 125, y - 125) > 75 || z !== 20)).toEqual([]);
    expect(
      klipper.executed.filter((line) => / E|^UNRING|PRESSURE|M84/.test(line.replace('ENABLE', ''))),
    ).toEqual([]);
    bench.expectRestored();
  });

  test('gives a CoreXY one figure, set by its diagonals, in spite of sensorless scatter', async () => {
    const stepper_x = {
      position_max: 250,
      position_min: 0,
      endstop_pin: 'tmc2209_stepper_x:virtual_endstop',
    };
    const bench = await benchPrinter({
      truth,
      settings: { printer: COREXY, stepper_x },
      profile: { motors: { max_x_accel: 20_000 } },
      motors: { limits: { stepper_x: 14_000, stepper_y: 12_000 }, scatter: 1.2 },
    });
    const { changes } = await confirm(bench);
    expectJustBelow(changes.motors.max_accel, 12_000 / Math.SQRT2);
    expect(changes.motors.max_x_accel).toBeUndefined();
    expect(bench.klipper.executed).toContain('G4 P2000');
    expect(bench.warnings.join()).toMatch(/Homing scatters/);
  });

  test('stops without a slip where more would gain little, and confirms only the speed that it reached', async () => {
    const bench = await benchPrinter();
    bench.simulation.skew = 0.005;
    const { changes, drives, summary } = await confirm(bench, { from: 18_000, speed: 2000 });
    expect(drives.map(({ ending }) => ending)).toEqual(['top', 'top']);
    expect(changes.motors.max_accel).toBeLessThan(25_000);
    const fastest = bench.simulation.history.reduce((most, [, , speed]) => Math.max(most, speed), 0);
    expect(changes.motors.max_velocity).toBeLessThanOrEqual(fastest);
    expect(summary).toMatch(/did not reach 2000/);
  });

  test('confirms no more than Klipper really ran', async () => {
    const bench = await benchPrinter();
    const { klipper } = bench;
    const emit = klipper.emit.bind(klipper);
    const quiet = (line) => line.replace(/ACCEL=([\d.]+)/, (_, accel) => `ACCEL=${Math.min(accel, 6000)}`);
    klipper.emit = (event, ...rest) => emit(event, ...(event === 'line' ? [quiet(rest[0])] : rest));
    const { changes, summary } = await confirm(bench);
    expect(changes.motors.max_accel).toBeLessThan(5200);
    expect(summary).toMatch(/Klipper gave no more/);
  });

  test('bars the profile if the first run slips, until a lower limit is confirmed', async () => {
    const bench = await benchPrinter({ motors: { limits: { stepper_y: 3000 } } });
    const result = await unring(['motors', ...bench.args, '--yes']);
    expect(result).toMatchObject({ code: 1, stdout: expect.stringContaining('--from 2500') });
    expect(result.stderr.match(/Trying/g)).toHaveLength(1);
    expect([bench.saved(), bench.simulation.motors.isLost]).toEqual([
      { ...bench.document, motors: { max_accel: 2500 }, do_not_print: { motors: expect.any(String) } },
      false,
    ]);
    bench.expectRestored();
    expect((await unring(['motors', ...bench.args, '--yes', '--to', '2500'])).code).toBe(0);
    expect(bench.saved().do_not_print).toBeUndefined();
  });

  test.each([
    ['Ctrl-C', (_, child) => child.kill('SIGINT'), /Stopping/, 130],
    ['a lost connection', ({ standIn }) => standIn.dropConnections(), /connection was lost/],
    [
      'a failed homing',
      ({ klipper }) => klipper.commands.set('G28', () => refuse('No trigger on x')),
      /No trigger/,
    ],
  ])('puts the settings back and trusts no position after %s', async (_, upset, message, code = 1) => {
    const bench = await benchPrinter({ motors: { limits: { stepper_x: 2000 } } });
    const { child, done } = startUnring(['motors', ...bench.args, '--yes']);
    bench.midTest(() => upset(bench, child));
    const result = await done;
    expect(result).toMatchObject({ code, stderr: expect.stringMatching(message) });
    expect(result.stderr).toMatch(/Home before you move/);
    expect(bench.klipper.objects.toolhead.homed_axes).toBe('');
    expect(bench.saved()).toEqual(bench.document);
    bench.expectRestored();
  });

  test("does not switch the motors off under another client's print", async () => {
    const bench = await benchPrinter();
    bench.midTest(() => (bench.klipper.objects.print_stats.state = 'printing'));
    await expect(confirm(bench)).rejects.toThrow(/cut the test short/);
    expect(bench.klipper.executed).not.toContain('M84');
    bench.expectRestoredUnderPrint();
  });

  test.each([
    [
      'G28 skips a homed printer',
      ({ commands }) => commands.set('G28', () => {}),
      /G28 did not move X and Y/,
    ],
    [
      'GET_POSITION gives no counts',
      ({ commands }) => commands.delete('GET_POSITION'),
      /counts cannot be read/,
    ],
    ['homing is all over the place', (_, { motors }) => (motors.scatter = 20), /Homing scatters so much/],
  ])('runs nothing hard if %s', async (_, prepare, message) => {
    const bench = await benchPrinter();
    await bench.klipper.run('G28');
    prepare(bench.klipper, bench.simulation);
    await expect(confirm(bench)).rejects.toThrow(message);
    expect(bench.simulation.history.filter(([, , , accel]) => accel > 1000)).toEqual([]);
    bench.expectRestored();
  });

  test('moves nothing without consent, on a busy printer, or with nowhere to save', async () => {
    const bench = await benchPrinter();
    const run = (...flags) => unring(['motors', ...bench.args, ...flags]);
    expect(await run()).toMatchObject({ code: 2, stderr: expect.stringMatching(/--yes/) });
    expect((await run('-y', '--profile', 'example-corexy')).stderr).toMatch(/bundled example/);
    expect((await run('-y', '--from', '9000', '--to', '8000')).code).toBe(2);
    bench.hooks.confirm = async () => false;
    await expect(confirm(bench)).rejects.toThrow(/as you asked/);
    bench.klipper.objects.print_stats.state = 'printing';
    expect((await run('-y')).stderr).toMatch(/busy/);
    bench.expectUnmoved();
  });
});

test('a hard print, processed with the saved figures, loses no step', { timeout: 240_000 }, async () => {
  const bench = await benchPrinter({ truth, motors: { limits: { stepper_x: 9000, stepper_y: 6000 } } });
  const { changes, summary } = await confirm(bench);
  expect(summary).toContain('below your max_accel of 5000');
  const { klipper, simulation } = bench;
  const star = Array.from(
    { length: 24 },
    (_, i) =>
      `G1 X${(125 + 30 * Math.cos(2.4 * i)).toFixed(3)} Y${(125 + 30 * Math.sin(2.4 * i)).toFixed(3)} E1`,
  );
  const sliced = [
    'G90',
    'M83',
    'M220 S100',
    'SET_KINEMATIC_POSITION X=125 Y=125 Z=20',
    'M204 S20000',
    'G1 F18000',
    ...star,
  ];
  const output = await processLines(sliced, { profile: { ...bench.profile, ...changes } });
  simulation.motors.slips.length = 0;
  await klipper.run([...output, 'M400'].join('\n'));
  expect(simulation.motors.slips).toEqual([]);
  await klipper.run(
    [...sliced.map((line) => line.replace('M204 S', 'SET_VELOCITY_LIMIT ACCEL=')), 'M400'].join('\n'),
  );
  expect(simulation.motors.slips).not.toEqual([]);
});
