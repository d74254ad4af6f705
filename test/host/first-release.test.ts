// The first release's files work with today's macros, and its macros with today's files and streams.
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { startPrint } from '../../src/host/print.js';
import { fixturePath } from '../support/files.js';
import { installUnringMacros } from '../support/stand-in/macros.js';
import { bytesOf, COMPENSATED, fileRig, processed, slicedLayers } from './file-rig.js';
import { allMoves, circle, PROFILE, settingsOf, USER_SETTINGS } from './stream-rig.js';

/** Twenty seconds, with an M220 S80 of its own half way. */
const OLD_FILE = readFileSync(fixturePath('first-release/processed.gcode'), 'utf8');
const OWN = { limits: USER_SETTINGS.limits, shaper: USER_SETTINGS.shaper };

async function withOldMacros() {
  const extruder = PROFILE.extruder;
  const rig = await fileRig({ macros: false, settings: { extruder } });
  installUnringMacros(rig.klipper, fixturePath('first-release/unring.cfg'));
  return rig;
}

test('an old file is paused and cancelled like a new one, and keeps its own speed override', async () => {
  const rig = await fileRig();
  await rig.print(OLD_FILE, 13);
  await rig.user('PAUSE');
  expect(settingsOf(rig.klipper)).toMatchObject(OWN);
  await rig.user('RESUME');
  expect(settingsOf(rig.klipper)).toMatchObject({ ...COMPENSATED, factors: [0.8, 1] });
  await rig.user('CANCEL_PRINT');
  expect(settingsOf(rig.klipper)).toEqual(USER_SETTINGS);
});

test('an old file still prints after the shaper was recalibrated, with a warning', async () => {
  const rig = await fileRig({ settings: { input_shaper: { shaper_freq_x: 71, shaper_freq_y: 40 } } });
  const onWarning = (text) => rig.warnings.push(text);
  await startPrint(
    rig.printer,
    { bytes: bytesOf(OLD_FILE) },
    { profile: PROFILE, storedPath: 'a.gcode', onWarning },
  );
  await rig.clock.sleep(40);
  expect(rig.klipper.objects.print_stats.state).toBe('complete');
  expect([rig.warnings[0], rig.notices()[0]]).toEqual(
    Array(2).fill(expect.stringContaining('X shaper is mzv at 71 Hz')),
  );
});

test('the old macros put the limits and the shaper back after a new file is cancelled', async () => {
  const rig = await withOldMacros();
  await rig.print(await processed(slicedLayers(2)));
  expect(settingsOf(rig.klipper)).toMatchObject(COMPENSATED);
  await rig.user('CANCEL_PRINT');
  expect(settingsOf(rig.klipper)).toMatchObject(OWN);
});

test('a cancelled stream puts back the smooth time, which the old macros do not know of', async () => {
  const rig = await withOldMacros();
  rig.at(5, () => rig.klipper.run('CANCEL_PRINT'));
  expect(await rig.stream(circle(10))).toMatchObject({ finished: false });
  expect(settingsOf(rig.klipper)).toEqual(USER_SETTINGS);
});

test('a stream runs every move once through the old macros, over a pause, and says to update them', async () => {
  const rig = await withOldMacros();
  rig.at(5, () => rig.user('PAUSE').then(() => rig.klipper.run('RESUME')));
  expect(await rig.stream(circle(10))).toMatchObject({ finished: true });
  expect(rig.moves()).toEqual(allMoves(circle(10)));
  expect(rig.warnings).toEqual([expect.stringContaining("older Unring's macros")]);
});
