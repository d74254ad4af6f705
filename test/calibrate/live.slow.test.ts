import { existsSync, readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { withConnection } from '../../src/host/connect.js';
import { Printer } from '../../src/host/printer.js';
import { tunePrinter } from '../../src/app/workflows/tune/tune-printer.js';
import { startUnring, unring } from '../support/cli.js';
import { printerProfile, scratchFolder } from '../support/files.js';
import { refuse } from '../support/stand-in/refusal.js';
import { startStandIn } from '../support/stand-in/server.js';
import { addSimulatedAxes } from '../support/stand-in/simulated-axes.js';
import { modelError } from './simulated-capture.js';

const mode = (frequency, share = 0.9) => ({ frequency, damping: 0.06, share });
const AXES = { x: [mode(52)], y: [mode(37)] };
const TESTER = {
  accel_chip: 'adxl345',
  min_freq: 5,
  max_freq: 90,
  hz_per_sec: 2,
  probe_points: [[10, 100, 30]],
};

/** A stand-in whose user has changed its shaper, limits and modes since it started, and has pulses loaded. */
async function livePrinter(settings = {}) {
  const standIn = await startStandIn({ settings: { adxl345: {}, resonance_tester: TESTER, ...settings } });
  const { klipper } = standIn;
  const pulses = (klipper.objects.unring_pulses = { enabled: true });
  klipper.commands.set('SET_UNRING_PULSES', ({ ENABLE }) => void (pulses.enabled = ENABLE === '1'));
  await klipper.run(
    'SET_INPUT_SHAPER SHAPER_FREQ_X=47.5\nSET_VELOCITY_LIMIT ACCEL=4321\nM220 S80\nG1 F777\nG91',
  );
  await standIn.clock.sleep(2);
  const simulation = addSimulatedAxes(standIn, { ...AXES });
  const state = () =>
    klipper.query({
      toolhead: ['max_velocity', 'max_accel', 'minimum_cruise_ratio', 'square_corner_velocity'],
      gcode_move: ['absolute_coordinates', 'speed', 'speed_factor'],
      unring_pulses: null,
    });
  const before = [state(), { ...klipper.shaper }];
  const folder = scratchFolder();
  const output = join(folder, 'profile.json');
  return {
    ...{ standIn, klipper, simulation, folder, output },
    args: ['tune', '--printer', standIn.url, '-o', output],
    profile: () => JSON.parse(readFileSync(output, 'utf8')),
    expectRestored: () => expect([state(), klipper.shaper]).toEqual(before),
    expectUnmoved: () => expect(klipper.executed.filter((line) => /^G28|^G1 [XYZ]/.test(line))).toEqual([]),
    /** Calls back once, well into the first sweep. */
    midSweep(callback) {
      const listener = () => klipper.executed.length > 1000 && (klipper.off('line', listener), callback());
      klipper.on('line', listener);
    },
  };
}

const mainHz = ({ modes }) => modes.reduce((a, b) => (b.share > a.share ? b : a)).frequency;

function expectInsideLimits({ history }, maxAccel) {
  const fault = history.find(
    ([, , speed, accel, [x, y]]) =>
      Math.abs(accel) > maxAccel || speed > 300 || Math.min(x, y) < 0 || x > 250,
  );
  expect([history.length > 1000, fault]).toEqual([true, undefined]);
}

describe('tuning a live printer', { timeout: 120_000 }, () => {
  test('finds both axes, leaves it as it was, and saves captures that give the same again', async () => {
    const printer = await livePrinter();
    const pulsesDuring = [];
    printer.midSweep(() => pulsesDuring.push(printer.klipper.objects.unring_pulses.enabled));
    const result = await unring([...printer.args, '--yes']);
    expect(result.code, result.stderr).toBe(0);
    const profile = printer.profile();
    expect(mainHz(profile.axes.x)).toBeCloseTo(52, 0);
    expect(mainHz(profile.axes.y)).toBeCloseTo(37, 0);
    expect(profile).toMatchObject({ printer: { max_accel: 5000 }, input_shaper: { shaper_freq_x: 50 } });
    expect([printer.simulation.shapedRows, pulsesDuring]).toEqual([0, [false]]);
    expectInsideLimits(printer.simulation, 5000);
    printer.expectRestored();

    const saved = readdirSync(join(printer.folder, 'captures')).map((name) =>
      join(printer.folder, 'captures', name),
    );
    const motion = JSON.parse(readFileSync(saved[0], 'utf8'));
    expect(motion.data[0][4]).toEqual([40 - 15.75, 100, 30]);
    expect(result.stdout).not.toContain('standstill');
    const again = join(printer.folder, 'again.json');
    const captures = saved.filter((path) => path.endsWith('.csv'));
    const moves = printer.simulation.history.length;
    expect((await unring(['tune', ...captures, '--printer', printer.standIn.url, '-o', again])).code).toBe(0);
    expect(JSON.parse(readFileSync(again, 'utf8')).axes).toEqual(profile.axes);
    expect(printer.simulation.history).toHaveLength(moves);
  });

  test('measures a carriage with friction as it is when it slides', async () => {
    const printer = await livePrinter();
    Object.assign(printer.simulation, { noise: 200, lostMotion: { x: 0.025 } });
    const result = await unring([...printer.args, '--yes', '--axis', 'x']);
    expect(result.code, result.stderr).toBe(0);
    expect(modelError(printer.profile().axes.x.modes, AXES.x, [5, 90])).toBeLessThan(0.2);
    expect(mainHz(printer.profile().axes.x) / 52).toBeCloseTo(1, 1.5);
  });

  test('refines a model that has drifted, and leaves one that is right', async () => {
    const printer = await livePrinter();
    const axes = { x: { modes: [mode(48)] }, y: { modes: AXES.y } };
    const start = printerProfile('bedslinger', { axes, motors: { max_accel: 4000 } });
    writeFileSync(printer.output, JSON.stringify(start));
    const result = await unring([...printer.args, '--refine', '--no-sweep', '--yes']);
    expect(result.code, result.stderr).toBe(0);
    const profile = printer.profile();
    expect(mainHz(profile.axes.x)).toBeCloseTo(52, 0);
    expect({ ...profile, axes: { ...profile.axes, x: axes.x } }).toEqual(start);
    const [before, after] = [/before refining +([\d.]+)%/, /after refining +([\d.]+)%/].map((figure) =>
      Number(figure.exec(result.stdout)[1]),
    );
    expect(after).toBeLessThan(before / 2);
    expect(result.stdout).toContain('Y keeps its model');
    expectInsideLimits(printer.simulation, 4000);
    printer.expectRestored();
  });

  test.each([
    ['without a terminal', () => {}, [], 2, /--yes/],
    ['while printing', ({ objects }) => (objects.print_stats.state = 'printing'), ['-y'], 1, /busy/],
    [
      'with no accelerometer',
      ({ settings }) => delete settings.adxl345 && delete settings.resonance_tester,
      ['-y'],
      1,
      /no accelerometer/,
    ],
    [
      'with a dead one',
      ({ endpoints }) => endpoints.set('adxl345/dump_adxl345', () => refuse('Invalid adxl345 id')),
      ['-y'],
      1,
      /Invalid adxl345 id/,
    ],
    ['with no profile to refine', () => {}, ['-y', '--refine', '--no-sweep'], 2, /no profile/],
  ])('moves nothing %s', async (_, prepare, flags, code, message) => {
    const printer = await livePrinter();
    prepare(printer.klipper);
    const result = await unring([...printer.args, ...flags]);
    expect(result).toMatchObject({ code, stderr: expect.stringMatching(message) });
    printer.expectUnmoved();
    printer.expectRestored();
  });

  test.each([
    ['Ctrl-C', (_, child) => child.kill('SIGINT'), /Stopping/, 130],
    ['a lost connection', ({ standIn }) => standIn.dropConnections(), /connection was lost/],
    // The swinging head also takes time to stop and start again.
    ['a stall in the motion', ({ simulation }) => simulation.stall(0.3), /ran 0\.3\d* s late/],
    [
      'a G-code error',
      ({ klipper }) => {
        const move = klipper.commands.get('G1');
        klipper.commands.set('G1', (params, raw) =>
          params.X ? refuse('Move out of range') : move(params, raw),
        );
      },
      /out of range/,
    ],
  ])('puts the settings back after %s', async (_, upset, message, code = 1) => {
    const printer = await livePrinter();
    const { child, done } = startUnring([...printer.args, '--yes']);
    printer.midSweep(() => upset(printer, child));
    expect(await done).toMatchObject({ code, stderr: expect.stringMatching(message) });
    printer.expectRestored();
    expect(existsSync(printer.output)).toBe(false);
  });

  test.each([
    ['declined', false, false, [52], []],
    ['taken', true, false, [19, 52], [/stand still/]],
    ['taken with the sensor still on the toolhead', true, true, [52], [/moving part.*does without/]],
  ])(
    'offers a sweep on the bed after finding rocking: %s',
    async (_, answer, sensorMoves, modesHz, warnings) => {
      const printer = await livePrinter();
      printer.simulation.axes.x = [mode(19, 0.08), mode(52)];
      writeFileSync(printer.output, JSON.stringify(printerProfile()));
      const [offers, warned] = [[], []];
      const hooks = {
        confirm: async () => true,
        offer: async (question) => (
          offers.push(question),
          (printer.simulation.sensorMoves = sensorMoves),
          answer
        ),
        onWarning: (warning) => /bed_x/.test(warning) && warned.push(warning),
      };
      const request = {
        axis: 'x',
        output: printer.output,
        captureFolder: printer.folder,
        sweep: { endHz: 70 },
      };
      await withConnection(new Printer(printer.standIn.url), (socket) => tunePrinter(socket, request, hooks));
      expect(offers).toHaveLength(1);
      expect(printer.profile().axes.x.modes.map(({ frequency }) => Math.round(frequency))).toEqual(modesHz);
      expect(warned).toEqual(warnings.map((warning) => expect.stringMatching(warning)));
      printer.expectRestored();
    },
  );

  test('updates only the settings with --no-sweep, and moves nothing', async () => {
    const printer = await livePrinter();
    const start = printerProfile('bedslinger', {
      measured_on: '2025-01-02',
      input_shaper: { shaper_freq_x: 50, shaper_freq_y: 40 },
    });
    writeFileSync(printer.output, JSON.stringify(start));
    const result = await unring([...printer.args, '--no-sweep']);
    expect(result.code, result.stderr).toBe(0);
    const { axes, motors, uncertainty, measured_on } = start;
    expect(printer.profile()).toMatchObject({
      axes,
      motors,
      uncertainty,
      measured_on,
      printer: { max_accel: 5000 },
    });
    printer.expectUnmoved();
  });

  test('stops when another client starts a print', async () => {
    const printer = await livePrinter();
    printer.midSweep(() => (printer.klipper.objects.print_stats.state = 'printing'));
    expect((await unring([...printer.args, '--yes'])).stderr).toMatch(/cut the test short/);
    expect(printer.klipper.toolhead.motionSeconds).toBeLessThan(25);
    // G91 or a feed would wreck that print.
    expect(printer.klipper.objects.gcode_move.absolute_coordinates).toBe(true);
    expect(printer.klipper.objects.gcode_move.speed).not.toBe(777);
    await printer.klipper.run('G91\nG1 F777');
    printer.expectRestored();
  });

  test('sweeps at several heights, and refuses one that it cannot reach', async () => {
    const printer = await livePrinter();
    const args = [...printer.args, '--yes', '--axis', 'y', '--freq-end', '60', '--heights'];
    expect((await unring([...args, '20,900'])).stderr).toMatch(/cannot test at a height of 900/);
    printer.expectUnmoved();
    printer.klipper.on('line', (line) => line === 'G1 Z150' && (printer.simulation.axes.y = [mode(32)]));
    const result = await unring([...args, '20,150']);
    expect(result.code, result.stderr).toBe(0);
    const found = printer.profile().heights.map(({ z, y }) => [z, Math.round(mainHz(y))]);
    expect(Object.fromEntries(found)).toEqual({ 20: 37, 150: 32 });
  });

  test('says what to send when it cannot put the settings back', async () => {
    const printer = await livePrinter();
    printer.midSweep(() => printer.standIn.stop());
    const { stderr } = await unring([...printer.args, '--yes']);
    expect(stderr).toMatch(/could not be put back.*ACCEL=4321.*SHAPER_FREQ_X=47.5/);
  });

  test('does not refine from a sensor on a part that stands still', async () => {
    const printer = await livePrinter();
    printer.simulation.sensorMoves = false;
    writeFileSync(printer.output, JSON.stringify(printerProfile()));
    const result = await unring([...printer.args, '--refine', '--no-sweep', '--yes']);
    expect(result).toMatchObject({ code: 1, stderr: expect.stringMatching(/did not follow/) });
    expect(printer.profile()).toEqual(printerProfile());
    printer.expectRestored();
  });
});
