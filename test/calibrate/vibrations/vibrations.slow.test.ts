import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { fitVibrationProfile, measureVibrations } from '../../../src/app/workflows/vibrations.js';
import { rippleStep } from '../../../src/app/workflows/setup/set-up-printer.js';
import { savedFindings } from '../../../src/app/workflows/setup/saved-findings.js';
import { sum } from '../../../src/core/math/statistics.js';
import { unring } from '../../support/cli.js';
import { describeShared, scratchFolder, sharedPath } from '../../support/files.js';
import { COREXY, benchPrinter } from '../checks/bench-printer.js';
import { TEETH, runsOf } from './runs.js';

const coreXY = (options) => benchPrinter({ ...options, settings: { printer: COREXY } });
const measure = (bench, hooks) =>
  measureVibrations(bench.standIn.printer, bench.path, { ...bench.hooks, ...hooks });

describe('the live vibration test', { timeout: 240_000 }, () => {
  test('keeps to the motors and to three minutes, drops old sources that are gone, and puts all back', async () => {
    const bench = await coreXY({
      profile: { motors: { max_velocity: 160, max_accel: 2000 }, belt_ripple: TEETH },
    });
    const { points } = await measure(bench);
    expect(new Set(points.map(({ degrees }) => degrees)).size).toBe(4);
    const rows = bench.simulation.history;
    expect(Math.max(...rows.map(([, , speed]) => speed))).toBeCloseTo(160);
    expect(Math.max(...rows.map(([, , , accel]) => accel))).toBeCloseTo(2000);
    expect(sum(rows.map(([, seconds]) => seconds))).toBeLessThan(140);
    expect(bench.saved()).toEqual({ ...bench.document, belt_ripple: undefined });
    bench.expectRestored();
  });

  test('moves nothing without a yes', async () => {
    const bench = await coreXY();
    await expect(measure(bench, { confirm: async () => false })).rejects.toThrow(/Stopped/);
    bench.expectUnmoved();
  });

  test('is a step that "no" skips, and whose finding is kept', async () => {
    const bench = await coreXY();
    const step = (hooks) => rippleStep({ printer: bench.standIn.printer }, bench.path, hooks);
    expect((await step({ confirm: async () => false })).outcome).toBe('skipped');
    const { text, plot } = await step(bench.hooks);
    expect(savedFindings(bench.path)).toMatchObject([{ step: 'ripple', outcome: 'done', text, plot }]);
  });

  test('can be stopped, and then saves nothing', async () => {
    const [bench, stopper] = [await coreXY(), new AbortController()];
    const onProgress = (fraction) => fraction > 0.1 && stopper.abort(new Error('Enough'));
    await expect(measure(bench, { signal: stopper.signal, onProgress })).rejects.toThrow('Enough');
    expect(bench.saved()).toEqual(bench.document);
    bench.expectRestored();
  });

  test('has the sensor moved where the bed may move, and warns if it was not', async () => {
    const bench = await benchPrinter();
    bench.simulation.sensorFeels = 'x';
    await measure(bench);
    expect(bench.questions[1]).toMatch(/moves in Y/);
    expect(bench.warnings).toEqual([expect.stringMatching(/did not move with the strokes at 90°/)]);
  });
});

describe('tune --vibrations', { timeout: 120_000 }, () => {
  test("saves the sources and a plot, changes nothing else, and refuses another printer's", async () => {
    const [bench, folder] = [await coreXY(), scratchFolder()];
    for (const { degrees, speed, recording } of runsOf(TEETH, [45, 135])) {
      const rows = Array.from(recording.seconds, (time, k) => [
        time,
        ...recording.channels.map((each) => each[k].toFixed(1)),
      ]);
      writeFileSync(
        join(folder, `vib_an${degrees}_00sp${speed}_00.csv`),
        `#time,accel_x,accel_y,accel_z\n${rows.join('\n')}\n`,
      );
    }
    const { code, stdout, stderr } = await unring(['tune', '--vibrations', folder, '-o', bench.path]);
    expect([code, stderr]).toEqual([0, expect.not.stringMatching(/warning/)]);
    expect(stdout).toMatch(/ripple most near 56 mm\/s[^]*quietest at \d+ mm\/s/);
    const { belt_ripple: sources, ...rest } = bench.saved();
    expect([sources.map(({ along }) => along), rest]).toEqual([['a', 'b', 'x'], bench.document]);
    expect(readFileSync(join(bench.folder, 'profile.ripple.svg'), 'utf8')).toMatch(
      /Measured[^]*against heading/,
    );

    const cartesian = await benchPrinter();
    const refused = await unring(['tune', '--vibrations', folder, '-o', cartesian.path]);
    expect([refused.code, refused.stderr]).toEqual([1, expect.stringMatching(/recorded on a CoreXY/)]);
  });
});

describeShared("a real Voron's vibration profile", () => {
  test('has its worst speed near 105 mm/s', { timeout: 120_000 }, async () => {
    const path = sharedPath('corpus/accel/voron24_lakai/vibrations_20240604_120957.tar.gz');
    const profilePath = join(scratchFolder(), 'none.json');
    const { speeds, heldOut } = await fitVibrationProfile({ path, profilePath }, {});
    expect(Math.abs(speeds.worst[0].speed - 105)).toBeLessThan(4);
    expect(heldOut.miss).toBeLessThan(heldOut.ripple / 3);
    expect(existsSync(profilePath)).toBe(false);
  });
});
