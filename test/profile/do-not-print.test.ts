import { readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { designPulses, loadProfile, processFile } from '../../src/index.js';
import { asCompensated } from '../../src/calibrate/checks/test-path.js';
import { startPrint } from '../../src/host/print.js';
import { buildProfile } from '../../src/calibrate/build-profile.js';
import { describeProfile } from '../../src/app/ui/chosen-printer.js';
import { makeReport } from '../../src/app/workflows/report.js';
import { saveCheckVerdict, saveMotorsVerdict } from '../../src/app/workflows/save-verdicts.js';
import { writeTestPrint } from '../../src/app/workflows/test-print.js';
import { tuningVerdict } from '../../src/app/workflows/tune/verdict.js';
import { bytesOf, processed, slicedLayers } from '../host/file-rig.js';
import { PROFILE, streamRig } from '../host/stream-rig.js';
import { scratchFolder } from '../support/files.js';

const SLICED = slicedLayers(1);
const DAY = '2026-01-31';

function saved(changes) {
  const path = join(scratchFolder(), 'profile.json');
  writeFileSync(path, JSON.stringify({ ...PROFILE, ...changes }));
  return path;
}

describe.each([
  ['check', /^Do not print .* the check on 2026-01-31 .*"unring check --update"/],
  ['motors', /^Do not print .* lost steps on 2026-01-31.*"unring motors"/],
])('a profile that failed `%s`', (failed, refusal) => {
  const profile = { ...PROFILE, do_not_print: { [failed]: DAY } };

  test('makes no file, tower, report or pulses', async () => {
    const folder = scratchFolder();
    const output = join(folder, 'out.gcode');
    const tower = { nozzleTemp: 210, bedTemp: 60, fan: 100, start: 'G28', end: 'M84', centre: [100, 100] };
    await expect(processFile(bytesOf(SLICED), output, { profile })).rejects.toThrow(refusal);
    await expect(writeTestPrint(output, profile, tower)).rejects.toThrow(refusal);
    await expect(makeReport(bytesOf(SLICED), { profile, names: {} })).rejects.toThrow(refusal);
    expect(() => designPulses(profile)).toThrow(refusal);
    expect(readdirSync(folder)).toEqual([]);
  });

  test('starts no print, even of a file that was processed earlier and by force', async () => {
    const { printer, klipper } = await streamRig();
    const input = { bytes: bytesOf(await processed(SLICED)) };
    await expect(startPrint(printer, input, { profile, force: true, storedPath: 'a.gcode' })).rejects.toThrow(
      refusal,
    );
    expect([...klipper.files.keys()]).toEqual([]);
  });

  test('says so on the page and after tuning, which does not lift the verdict', async () => {
    expect(describeProfile(profile, saved(profile)).refusal).toMatch(refusal);
    for (const sections of [undefined, { printer: PROFILE.printer }]) {
      const tuned = buildProfile({ models: [], coupling: {} }, { existing: profile, sections }).profile;
      expect((await tuningVerdict(tuned, []))[1]).toMatch(refusal);
    }
  });

  test('can still make the moves of a test', async () => {
    const path = { from: [0, 0], legs: [{ to: [10, 0], speed: 100, accel: 3000 }] };
    expect((await asCompensated(path, [100, 100, 10], profile)).lengthMm).toBeCloseTo(10, 0);
  });
});

describe('a verdict', () => {
  const slip = (lastAccel) => ({ drives: [{ axis: 'y', ending: 'slipped', lastAccel, lostSteps: 8 }] });
  const motors = { max_velocity: 300, max_accel: 9000, max_x_accel: 9000, max_y_accel: 6000 };

  test('is lifted only by passing the same test', async () => {
    const path = saved({ do_not_print: { check: DAY, motors: DAY } });
    await saveCheckVerdict(path, 'no measurable gain');
    expect(await saveMotorsVerdict(path, { changes: { motors }, drives: [] })).toEqual([
      expect.stringContaining('motor test is lifted'),
      expect.stringContaining('the check on'),
    ]);
    expect(loadProfile(path).do_not_print).toEqual({ check: DAY });
    await saveCheckVerdict(path, 'better');
    expect(JSON.parse(readFileSync(path, 'utf8'))).toEqual({ ...PROFILE, motors });
  });

  test('of lost steps takes the figure at which they were lost with it', async () => {
    const path = saved({ motors });
    await saveMotorsVerdict(path, slip(5000));
    expect(loadProfile(path)).toMatchObject({
      motors: { max_velocity: 300, max_accel: 2500, max_x_accel: 2500, max_y_accel: 2500 },
      do_not_print: { motors: expect.any(String) },
    });
  });

  test("is not given for a slip far beyond the profile's limits", async () => {
    const path = saved({ motors });
    await saveMotorsVerdict(path, slip(8000));
    await saveMotorsVerdict(path, slip(5000), { speed: 600 });
    expect(loadProfile(path)).toEqual({ ...PROFILE, motors });
  });
});
