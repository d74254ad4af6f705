import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { reversalRun } from '../../../src/calibrate/checks/reversals.js';
import { sum } from '../../../src/core/math/statistics.js';
import { parseProfile } from '../../../src/profile/load.js';
import { checkPrinter } from '../../../src/app/workflows/check/check-printer.js';
import { checkStep } from '../../../src/app/workflows/setup/set-up-printer.js';
import { startUnring, unring } from '../../support/cli.js';
import { fixturePath, printerProfile } from '../../support/files.js';
import { refuse } from '../../support/stand-in/refusal.js';
import { AXES, COREXY, benchPrinter, mode } from './bench-printer.js';

const scaled = (modes, factor) => modes.map((each) => ({ ...each, frequency: factor * each.frequency }));
const check = (bench, profile = bench.profile) => checkPrinter(bench.standIn.printer, profile, bench.hooks);
const coreXY = (options) => benchPrinter({ ...options, settings: { printer: COREXY, ...options?.settings } });
const { axes: REAL } = printerProfile('neptune4');

/** `besides` is the time of other tests that ran along with the check. */
function expectUnderAMinute({ simulation, klipper }, besides = 0) {
  const rests = klipper.executed
    .filter((line) => line.startsWith('G4 P'))
    .map((line) => line.slice(4) / 1000);
  expect(sum(simulation.history.map(([, seconds]) => seconds)) + sum(rests) - besides).toBeLessThan(60);
}

describe('unring check', { timeout: 240_000 }, () => {
  test('finds drifts of 8% through noise, and --update corrects them and nothing else', async () => {
    const truth = { x: scaled(REAL.x.modes, 0.92), y: scaled(REAL.y.modes, 1.08) };
    const bench = await coreXY({ truth, noise: 300, profile: { axes: REAL, measured_on: '2020-01-01' } });
    const result = await unring(['check', ...bench.args, '--yes', '--update']);
    expect(result.code, result.stderr).toBe(0);
    const [x, y] = [/X has drifted −([\d.]+)%/, /Y has drifted \+([\d.]+)%/].map(
      (at) => at.exec(result.stdout)[1],
    );
    expect(Math.max(Math.abs(x - 8), Math.abs(y - 8))).toBeLessThan(0.5);
    const { axes, measured_on, ...rest } = bench.saved();
    for (const axis of 'xy')
      axes[axis].modes.forEach(({ frequency }, i) =>
        expect(frequency / truth[axis][i].frequency).toBeCloseTo(1, 2),
      );
    expect(Date.now() - Date.parse(measured_on)).toBeLessThan(2 * 86_400_000);
    expect({ ...rest, axes: REAL, measured_on: '2020-01-01' }).toEqual(bench.document);
    expect(readFileSync(join(bench.folder, 'profile.check.svg'), 'utf8')).toMatch(
      /^<svg[^]*Your shaper[^]*Y: gain/,
    );
    const sharedPath = join(bench.folder, 'profile.result.json');
    expect(result.stdout).toContain(sharedPath);
    const { check: shared } = JSON.parse(readFileSync(sharedPath, 'utf8'));
    expect(shared.axes.map(({ driftPercent }) => Math.round(driftPercent))).toEqual([-8, 8]);
    expect(bench.klipper.executed.filter((line) => / E[\d.-]|UNRING_BEGIN|PRESSURE/.test(line))).toEqual([]);
    const { strokes } = reversalRun({ velocity: 150, accel: 5000, reach: 35 }).motion;
    expectUnderAMinute(bench, 2 * sum(strokes.map(({ seconds }) => seconds)));
    bench.expectRestored();

    const stale = Number(/Unring: ([\d.]+) µm/.exec(result.stdout)[1]);
    const { verdict, vibration, needsUpdate } = await check(bench, parseProfile(bench.saved()));
    expect([verdict, needsUpdate]).toEqual(['better', false]);
    expect(vibration.unring.measured).toBeLessThan(0.7 * stale);
  });

  test('leaves a result to share that has none of the names in the profile or the printer', async () => {
    const bench = await coreXY({
      settings: { 'gcode_macro secret_macro': { gcode: 'G4 P1' } },
      profile: { description: 'secret', harmless_macros: ['SECRET'] },
    });
    const { text, written } = await checkStep(bench.standIn.printer, bench.path, bench.hooks);
    const path = join(bench.folder, 'profile.result.json');
    expect([text.at(-1), written.at(-1)]).toEqual([expect.stringContaining(path), path]);
    const saved = readFileSync(path, 'utf8');
    expect(saved).not.toMatch(/secret|127\.0|localhost|\//i);
    const { machine, check } = JSON.parse(saved);
    expect([machine.printer.kinematics, machine.input_shaper.shaper_freq_x]).toEqual(['corexy', 51.5]);
    expect(text[0]).toContain(`Unring: ${check.vibration.unring.measured.toFixed(1)} µm`);
  });

  test('measures what the model predicts when it is right, one axis at a time where the bed may move', async () => {
    const bench = await benchPrinter({
      truth: { x: REAL.x.modes, y: REAL.y.modes },
      profile: { axes: REAL },
      noise: 30,
    });
    const pulsesInLaps = new Set();
    bench.klipper.on(
      'line',
      (line) => line === 'G4 P150' && pulsesInLaps.add(bench.state().unring_pulses.enabled),
    );
    bench.simulation.sensorFeels = 'x';
    bench.hooks.confirm = async (question) => {
      if (question.includes('moves in Y')) bench.simulation.sensorFeels = 'y';
      return true;
    };
    const { verdict, vibration, axes } = await check(bench);
    expect([verdict, axes.length, [...pulsesInLaps]]).toEqual(['better', 2, [false]]);
    for (const { measured, predicted, noise } of Object.values(vibration)) {
      expect(Math.abs(measured - predicted)).toBeLessThan(0.08 * predicted + 0.3);
      expect(noise).toBeLessThan(0.8);
    }
    expect(vibration.unring.onFlats).toBeLessThan(vibration.shaper.onFlats / 3);
    expectUnderAMinute(bench);
    bench.expectRestored();
  });

  test('measures the same under skew correction', async () => {
    const figures = [];
    for (const skew of [0, 0.005]) {
      const bench = await coreXY({ noise: 10 });
      bench.simulation.skew = skew;
      figures.push((await check(bench)).vibration);
    }
    for (const route of ['shaper', 'unring'])
      expect(figures[1][route].measured).toBeCloseTo(figures[0][route].measured, 0);
  });

  test('reports a loss as a loss, and saves that verdict alone until a check is better', async () => {
    const axes = { x: { modes: scaled(AXES.x, 0.78) }, y: { modes: scaled(AXES.y, 0.78) } };
    const bench = await coreXY({ profile: { axes } });
    const { code, stdout } = await unring(['check', ...bench.args, '--yes']);
    expect([code, stdout]).toEqual([0, expect.stringMatching(/^Worse: [^]*check --update/)]);
    expect(bench.saved()).toEqual({ ...bench.document, do_not_print: { check: expect.any(String) } });
    const sent = bench.klipper.executed.length;
    for (const command of ['print', 'stream']) {
      const refused = await unring([command, fixturePath('prints/box.gcode'), ...bench.args]);
      expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining('Do not print') });
    }
    expect(bench.klipper.executed.slice(sent)).toEqual([]);

    await unring(['check', ...bench.args, '--yes', '--update']);
    expect(bench.saved().do_not_print).toBeDefined();
    expect((await unring(['check', ...bench.args, '--yes'])).stdout).toMatch(/^Better: [^]*is lifted/);
    expect(bench.saved().do_not_print).toBeUndefined();
  });

  test('claims no gain that the noise could explain', async () => {
    const { verdict, vibration } = await check(await coreXY({ noise: 1000 }));
    expect(verdict).toBe('no measurable gain');
    expect(vibration.unring.measured / vibration.unring.noise).toBeCloseTo(1, 0);
  });

  test("refits an axis whose shape has changed, and takes the printer's rocking for no change", async () => {
    const truth = { x: [mode(47, 0.5), mode(70, 0.45)], y: [mode(17, 0.12, 0.04), ...AXES.y] };
    const { axes, changes } = await check(await coreXY({ truth }));
    expect(axes.map(({ correction }) => correction)).toEqual(['refit', 'shift']);
    expect(changes.axes.x.modes.map(({ frequency }) => Math.round(frequency))).toEqual([47, 70]);
    expect(changes.axes.y.modes.map(({ frequency }) => Math.round(frequency))).toEqual([39]);
    expect(axes[1].residual).toBeLessThan(0.05);
  });

  test('leaves out an axis that the sensor does not move with, and the date with it', async () => {
    const bench = await benchPrinter();
    bench.simulation.sensorFeels = 'x';
    const { summary, changes } = await check(bench);
    expect(summary).toContain('in X alone');
    expect(bench.warnings.join()).toMatch(/Y: the accelerometer did not follow/);
    expect([changes.axes.y, changes.measured_on]).toEqual([bench.profile.axes.y, undefined]);
    bench.simulation.sensorMoves = false;
    await expect(check(bench)).rejects.toThrow(/neither axis/);
    bench.expectRestored();
  });

  test('keeps to the motors, and names the baseline truly on a printer with no shaper', async () => {
    const motors = { max_velocity: 120, max_accel: 4000, max_y_accel: 3000 };
    const bench = await coreXY({ profile: { motors } });
    await bench.klipper.run('SET_INPUT_SHAPER SHAPER_FREQ_X=0 SHAPER_FREQ_Y=0');
    expect((await check(bench)).summary).toMatch(/^Better: .* no compensation/);
    const tooHard = bench.simulation.history.filter(
      ([, , speed, accel]) => speed > 120.01 || Math.abs(accel) > 4000,
    );
    expect(tooHard).toEqual([]);
  });

  test.each([
    ['Ctrl-C', (_, child) => child.kill('SIGINT'), /Stopping/, 130],
    ['a lost connection', ({ standIn }) => standIn.dropConnections(), /connection was lost/],
    ['a dead sensor', ({ simulation }) => (simulation.sensorWorks = false), /stopped sending/],
    [
      'a G-code error',
      ({ klipper }) => klipper.commands.set('G4', () => refuse('Timer too close')),
      /too close/,
    ],
  ])(
    'puts the settings back and saves nothing after %s among compensated laps',
    async (_, upset, message, code = 1) => {
      const bench = await coreXY();
      const { child, done } = startUnring(['check', ...bench.args, '--yes', '--update']);
      bench.midTest(() => upset(bench, child));
      expect(await done).toMatchObject({ code, stderr: expect.stringMatching(message) });
      expect([bench.saved(), existsSync(join(bench.folder, 'profile.check.svg'))]).toEqual([
        bench.document,
        false,
      ]);
      bench.expectRestored();
    },
  );

  test('moves nothing without consent or a sensor, or if the plot would replace the profile', async () => {
    const bench = await benchPrinter();
    const run = (...flags) => unring(['check', ...bench.args, ...flags]);
    expect(await run()).toMatchObject({ code: 2, stderr: expect.stringMatching(/--yes/) });
    expect((await run('-y', '-o', bench.path)).stderr).toMatch(/is a profile/);
    delete bench.klipper.settings.adxl345;
    expect((await run('-y')).stderr).toMatch(/no accelerometer/);
    bench.expectUnmoved();
  });
});
