import { describe, expect, test } from 'vitest';
import { checkPrinter } from '../../../src/app/workflows/check/check-printer.js';
import { checkConcern, checkStep } from '../../../src/app/workflows/setup/set-up-printer.js';
import { unring } from '../../support/cli.js';
import { printerProfile } from '../../support/files.js';
import { AXES, COREXY, benchPrinter } from './bench-printer.js';

/** The noisiest of the owners' sensors at rest gave 350 mm/s² at twice the simulated one's rate. */
const NOISE = 250;
const { axes: REAL } = printerProfile('neptune4');
const coreXY = (options) => benchPrinter({ noise: NOISE, ...options, settings: { printer: COREXY } });
const measure = (bench) =>
  checkPrinter(bench.standIn.printer, bench.profile, bench.hooks, { measuresFriction: true });
const decisions = ({ friction }) => friction.axes.map(({ decision }) => decision);
const withLostMotion = (x, y) => ({
  x: { modes: AXES.x, lost_motion: x },
  y: { modes: AXES.y, lost_motion: y },
});

function expectNear({ value, error }, truth) {
  expect(Math.abs(value - truth)).toBeLessThan(Math.min(error, 0.25 * truth));
}

describe('measuring friction', { timeout: 240_000 }, () => {
  test("finds the rails' friction on a CoreXY, and check --update saves it", async () => {
    const bench = await coreXY({ lostMotion: { x: 0.02, y: 0.026 } });
    const { code, stdout, stderr } = await unring(['check', ...bench.args, '--yes', '--update']);
    expect(code, stderr).toBe(0);
    expect(stdout).toMatch(/X has a lost motion of \d+ ± \d µm.* so it is kept[^]*along the rails, as/);
    const { x, y } = bench.saved().axes;
    expect(Math.max(Math.abs(x.lost_motion / 0.02 - 1), Math.abs(y.lost_motion / 0.026 - 1))).toBeLessThan(
      0.25,
    );
    bench.expectRestored();
  });

  test.each([
    ['belts', { belts: 0.03 }, 0],
    ['both', { belts: 0.02, x: 0.02, y: 0.02 }, 0.02],
  ])("finds friction along %s, and counts only the rails' part", async (along, lostMotion, ofRails) => {
    const { friction } = await measure(await coreXY({ lostMotion }));
    expect(friction.along).toBe(along);
    for (const finding of friction.axes) {
      expectNear(finding.measured, lostMotion.belts + ofRails);
      expect(Math.abs(finding.lostMotion - ofRails)).toBeLessThanOrEqual(0.25 * ofRails);
    }
  });

  test('measures axes with many modes one at a time, where the bed may move', async () => {
    const lostMotion = { x: 0.025, y: 0.05 };
    const bench = await benchPrinter({
      truth: { x: REAL.x.modes, y: REAL.y.modes },
      profile: { axes: REAL },
      noise: NOISE,
      lostMotion,
    });
    bench.simulation.sensorFeels = 'x';
    bench.hooks.confirm = async (question) => {
      if (question.includes('moves in Y')) bench.simulation.sensorFeels = 'y';
      return true;
    };
    const { friction, frictionChanges } = await measure(bench);
    for (const { axis, measured } of friction.axes) expectNear(measured, lostMotion[axis]);
    expect([decisions({ friction }), friction.along]).toEqual([['kept', 'kept'], undefined]);
    expect(frictionChanges.axes.y).toEqual({ ...REAL.y, lost_motion: friction.axes[1].lostMotion });
  });

  test("calls a large figure a loose part, finds none where there is none, and drops the profile's", async () => {
    const bench = await coreXY({ lostMotion: { x: 0.16 }, profile: { axes: withLostMotion(0.02, 0.02) } });
    const result = await measure(bench);
    expect(decisions(result)).toEqual(['loose', 'too small']);
    for (const words of [result.summary, checkConcern(result, true)])
      expect(words).toContain('Look for a loose part');
    expect(result.frictionChanges.axes).toEqual(withLostMotion());
  });

  test('gives up lost motion that makes the laps lose to the shaper', async () => {
    const bench = await coreXY({ lostMotion: { x: 0.04, y: 0.04 } });
    bench.hooks.onActivity = (label) => label.includes('as sliced') && (bench.simulation.lostMotion = {});
    const result = await measure(bench);
    expect(decisions(result)).toEqual(['worse at corners', 'worse at corners']);
    expect(result.verdict).not.toBe('worse');
    expect(result.frictionChanges).toBeUndefined();
  });

  test('is saved by setup, though the printer has not drifted', async () => {
    const bench = await coreXY({ lostMotion: { y: 0.03 } });
    const { text } = await checkStep(bench.standIn.printer, bench.path, bench.hooks, false, true);
    expect(text[0]).toContain('Y has a lost motion');
    expect(bench.saved().axes).toEqual(withLostMotion(undefined, expect.closeTo(0.03, 2)));
  });

  test("keeps the profile's lost motion only on the axis where the sensor shows a gain", async () => {
    const bench = await coreXY({ lostMotion: { x: 0.025 }, profile: { axes: withLostMotion(0.025, 0.025) } });
    const result = await checkPrinter(bench.standIn.printer, bench.profile, bench.hooks);
    expect([decisions(result), result.needsUpdate]).toEqual([['kept', 'no gain'], true]);
    expect([result.changes.axes.x.lost_motion, result.changes.axes.y.lost_motion]).toEqual([
      0.025,
      undefined,
    ]);
  });
});
