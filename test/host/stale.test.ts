// A job for another printer is refused before anything moves, by the commands and by the opening macro alike.
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { formatStamp, stampOf } from '../../src/core/model/stamp.js';
import { StaleError, describeFirmwareChange } from '../../src/host/vet-printer.js';
import { followPrint } from '../../src/host/follow-print.js';
import { startPrint } from '../../src/host/print.js';
import { parseStamp, staleness } from '../../src/klipper/stamp.js';
import { bytesOf, fileRig, processed, processedBlocks, slicedLayers } from './file-rig.js';
import { PROFILE, settingsOf, USER_SETTINGS } from './stream-rig.js';

const SLICED = slicedLayers(1);
const withPrinter = (printer) => ({ ...PROFILE, printer: { ...PROFILE.printer, ...printer } });
const withShaper = (shaper) => ({ ...PROFILE, input_shaper: { ...PROFILE.input_shaper, ...shaper } });
const FASTER = withPrinter({ max_accel: 20000 });

const STALE = [
  ['kinematics is cartesian, not corexy', withPrinter({ kinematics: 'corexy' })],
  ['max_accel is 5000, not 20000', FASTER],
  ['max_velocity is 300, not 500', withPrinter({ max_velocity: 500 })],
  ['the Y shaper is mzv at 40 Hz, not mzv at 43.2 Hz', withShaper({ shaper_freq_y: 43.2 })],
  ['the X shaper is mzv at 50 Hz, not ei at 50 Hz', withShaper({ shaper_type_x: 'ei' })],
  ['the X shaper is mzv at 50 Hz, not none', withShaper({ shaper_freq_x: 0 })],
  ['the profile is an example, not a measurement of this printer', { ...PROFILE, example: true }],
];

const print = (rig, text, options) =>
  startPrint(
    rig.printer,
    { bytes: bytesOf(text) },
    { profile: PROFILE, storedPath: 'a.gcode', onWarning: (text) => rig.warnings.push(text), ...options },
  );

describe.each(STALE)('where %s,', (reason, profile) => {
  test('the opening macro and both commands refuse before any motion', async () => {
    const rig = await fileRig();
    const file = await processed(SLICED, profile);
    const attempts = [
      () => print(rig, SLICED, { profile }),
      () => print(rig, file),
      () => rig.stream([], { profile }),
    ];
    for (const attempt of attempts) {
      const error = await attempt().catch((thrown) => thrown);
      expect(error).toBeInstanceOf(StaleError);
      expect(error.message).toMatch(new RegExp(`now: ${reason}\\. .*--force`));
    }
    expect(rig.klipper.files.size).toBe(0);
    await rig.print(file);
    expect(rig.klipper.objects.print_stats.message).toMatch(
      new RegExp(`now: ${reason}\\. .*unring tune.*UNRING_FORCE`),
    );
    expect(rig.klipper.objects.toolhead.homed_axes).toBe('');
    expect(settingsOf(rig.klipper)).toEqual(USER_SETTINGS);
  });
});

test('force prints with a warning, and counts for one job only', async () => {
  const rig = await fileRig();
  const file = await processed(SLICED, FASTER);
  await followPrint(rig.printer, await print(rig, file, { force: true }));
  expect(rig.warnings).toEqual([expect.stringContaining('max_accel is 5000, not 20000')]);
  expect(settingsOf(rig.klipper).limits).toEqual(USER_SETTINGS.limits);
  await rig.clock.sleep(5);
  const streamed = await rig.stream(await processedBlocks(SLICED, FASTER), { profile: FASTER, force: true });
  expect(streamed.finished).toBe(true);
  await rig.print(file);
  expect(rig.klipper.objects.print_stats.state).toBe('error');
});

test("a processed file goes by its own stamp, whatever the command's profile", async () => {
  const rig = await fileRig();
  await print(rig, await processed(SLICED), { profile: FASTER });
  expect(rig.warnings).toEqual([]);
});

test('the stamp is found in a file that an editor has saved again', async () => {
  const file = (await processed(SLICED, FASTER)).replace(/^;.*\n/, '\ufeff').replaceAll('\n', '\r');
  await expect(print(await fileRig(), file)).rejects.toThrow('max_accel is 5000, not 20000');
});

test('a shaper that only a macro or the user has set is not left on under compensation', async () => {
  const rig = await fileRig({ settings: { input_shaper: {} } });
  const profile = { ...PROFILE, input_shaper: undefined };
  await rig.user('SET_INPUT_SHAPER SHAPER_FREQ_X=50');
  await expect(print(rig, SLICED, { profile })).rejects.toThrow('the X shaper is mzv at 50 Hz, not none');
});

test('a start-up macro may overrule the shaper of the config', async () => {
  const rig = await fileRig();
  await rig.user('SET_INPUT_SHAPER SHAPER_FREQ_X=58');
  const profile = { ...withShaper({ shaper_freq_x: 58 }), at_startup: { shaper_freq_x: 58 } };
  await followPrint(rig.printer, await print(rig, SLICED, { profile }));
  expect(settingsOf(rig.klipper).shaper).toEqual([58, 40]);
});

test('the macro and the commands agree on any stamp, which survives being written', async () => {
  const { klipper } = await fileRig();
  const one = fc.constantFrom;
  const profiles = fc.record({
    printer: fc.record({
      kinematics: one('cartesian', 'limited_cartesian', 'corexy'),
      max_accel: one(3000, 5000, 5020, 5100),
      max_velocity: one(200, 300, 400),
    }),
    input_shaper: fc.record({
      shaper_type: one('mzv', 'MZV', 'zv'),
      shaper_freq_x: one(0, 50, 50.2, 50.4),
      shaper_freq_y: one(40, 39.9, 30),
    }),
  });
  const agree = async (profile) => {
    const made = stampOf(profile);
    expect(parseStamp(formatStamp(made))).toEqual(made);
    const reasons = staleness(made, stampOf(klipper.settings));
    const refusal = await klipper
      .run(`UNRING_BEGIN ${formatStamp(stampOf(profile))}`)
      .catch((error) => error.message);
    expect(/now: (.*)\. Update/.exec(refusal)?.[1] ?? '').toBe(reasons.join(', and '));
  };
  await fc.assert(fc.asyncProperty(profiles, agree), { numRuns: 60 });
});

describe('the running firmware', () => {
  const current = {
    name: 'klipper',
    version: 'v0.13.0-700-gabc',
    cruise: 'ratio',
    advance_stops_head: false,
  };
  const profile = { ...PROFILE, firmware: current };

  test.each([
    [{ version: 'v0.13.0-800-gdef' }, undefined],
    [{ version: 'v0.13.0-0-gdef', cruise: 'both' }, undefined],
    [{ name: 'kalico', advance_stops_head: true }, 'stops the head at each SET_PRESSURE_ADVANCE'],
    [{ extruder_smoothing: 'other' }, 'smooths the extruder differently'],
    [{ version: 'v0.10.0-12-gdef' }, 'Update it to v0.11.0'],
  ])('with %j is warned of only if it matters', (change, text) => {
    const warning = describeFirmwareChange(profile, { ...current, ...change });
    expect(warning).toEqual(text && expect.stringContaining(text));
  });

  test('is read from the printer', async () => {
    const printer = { kinematics: 'cartesian', max_velocity: 300, max_accel: 5000, max_accel_to_decel: 2500 };
    const rig = await fileRig({
      version: 'v0.11.0-5-gabc',
      settings: { printer: { ...printer, square_corner_velocity: 5 } },
    });
    await print(rig, SLICED);
    expect(rig.warnings).toContainEqual(
      expect.stringMatching(/runs klipper v0\.11\.0-5-gabc, which plans short moves differently/),
    );
  });
});

describe('without the macros', () => {
  test('a file says so on the display and the console, which it does not with them', async () => {
    for (const macros of [false, true]) {
      const rig = await fileRig({ macros });
      await rig.print(await processed(SLICED));
      expect(/macros missing/.test(rig.klipper.objects.display_status.message)).toBe(!macros);
      expect(rig.klipper.console.join().includes('RESTART_KLIPPER_AFTER_A_CANCEL')).toBe(!macros);
    }
  });

  test('a light axis gets no more than the heavy one, since a pause would park both at its limit', async () => {
    const profile = { ...PROFILE, motors: { max_x_accel: 12000, max_y_accel: 4000 } };
    const peaks = [];
    for (const macros of [false, true]) {
      const rig = await fileRig({ macros });
      const stored = await print(rig, SLICED, { profile });
      const ours = String(rig.klipper.files.get(stored)).matchAll(/ ACCEL=(\d+).* UNRING_SPEED/g);
      peaks.push(Math.max(...[...ours].map((match) => Number(match[1]))));
    }
    expect(peaks).toEqual([expect.toSatisfy((accel) => accel <= PROFILE.printer.max_accel), 12000]);
  });

  test('a print that is followed has its settings put back after a cancel', async () => {
    const extruder = {
      nozzle_diameter: 0.4,
      filament_diameter: 1.75,
      pressure_advance: 0.04,
      pressure_advance_smooth_time: 0.04,
    };
    const rig = await fileRig({ macros: false, settings: { extruder } });
    rig.at(4, () => rig.klipper.run('CANCEL_PRINT'));
    await expect(followPrint(rig.printer, await print(rig, SLICED))).rejects.toThrow('was cancelled');
    expect({ ...settingsOf(rig.klipper), modes: USER_SETTINGS.modes }).toEqual(USER_SETTINGS);
  });
});
