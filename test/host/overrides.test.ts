// What the macros do when the user pauses a print, lowers a limit or moves the speed slider.
import { describe, expect, test } from 'vitest';
import { installMacros } from '../support/stand-in/macros.js';
import { COMPENSATED, fileRig, processed, processedBlocks, slicedLayers } from './file-rig.js';
import { PROFILE, settingsOf, USER_SETTINGS } from './stream-rig.js';

const FILE = await processed(slicedLayers(4));
const OWN = { limits: USER_SETTINGS.limits, shaper: USER_SETTINGS.shaper };
const OLD_KLIPPER = {
  printer: {
    kinematics: 'cartesian',
    max_velocity: 300,
    max_accel: 5000,
    square_corner_velocity: 5,
    max_accel_to_decel: 2000,
  },
};

async function printing(text = FILE, options = {}) {
  const rig = await fileRig(options);
  await rig.print(text);
  return rig;
}

/** The settings under which each line that matches runs, from now on. */
function record({ klipper }, pattern) {
  const seen = [];
  klipper.on('line', (line) => pattern.test(line) && seen.push(settingsOf(klipper)));
  return seen;
}

describe('a pause', () => {
  // The file has set 4000 mm/s² by its first compensated move, which is less than the owner's 5000.
  const PAUSED = { limits: [300, 4000, 5, 0.5], shaper: [50, 40] };

  test("parks and returns under the owner's limits and shaper, and compensation comes back", async () => {
    const rig = await printing();
    // Each layer states the limits again, which must not be taken for the owner's.
    await rig.clock.sleep(10);
    const [parking, printingMoves] = [record(rig, /^G0 /), record(rig, /^G1 X.* E/)];
    await rig.user('PAUSE', 5);
    await rig.user('RESUME');
    expect(parking).toMatchObject([PAUSED, PAUSED, PAUSED]);
    expect(printingMoves.length).toBeGreaterThan(0);
    for (const settings of printingMoves) expect(settings).toMatchObject(COMPENSATED);
    expect(rig.notices()).toEqual([]);
  });

  test('does so in a stream too', async () => {
    const rig = await fileRig();
    const parking = record(rig, /^G0 X10 Y10/);
    let resumed;
    rig.at(4, async () => {
      await rig.user('PAUSE');
      await rig.klipper.run('RESUME');
      resumed = settingsOf(rig.klipper);
    });
    await rig.stream(await processedBlocks(slicedLayers(2)));
    expect([parking, resumed]).toMatchObject([[PAUSED], COMPENSATED]);
  });

  test('in the file itself leaves the switching to the file', async () => {
    const rig = await fileRig();
    await rig.print(await processed(slicedLayers(1, { middle: 'PAUSE\nM118 on\n' })), 10);
    const next = record(rig, /^M118/);
    await rig.user('RESUME');
    expect(next).toMatchObject([{ shaper: [50, 40] }]);
    expect(rig.notices()).toEqual([]);
  });

  test('uses the shaper that a start macro set', async () => {
    const macros = { START: { motion: 'moves', sets: { shaper_freq_x: 66, shaper_freq_y: 44 } } };
    const rig = await fileRig();
    installMacros(
      rig.klipper,
      '[gcode_macro START]\ngcode: SET_INPUT_SHAPER SHAPER_FREQ_X=66 SHAPER_FREQ_Y=44',
    );
    await rig.print(await processed(slicedLayers(2, { start: 'START\n' }), { ...PROFILE, macros }));
    await rig.user('PAUSE');
    expect(settingsOf(rig.klipper).shaper).toEqual([66, 44]);
  });

  test('changes nothing outside our prints', async () => {
    const rig = await printing(slicedLayers(2));
    await rig.user('SET_VELOCITY_LIMIT VELOCITY=500\nM220 S150\nPAUSE\nRESUME');
    expect(settingsOf(rig.klipper)).toMatchObject({ shaper: [50, 40], factors: [1.5, 1] });
    expect(rig.klipper.objects.toolhead.max_velocity).toBe(500);
    expect(rig.klipper.executed.filter((line) => line.startsWith('SET_INPUT_SHAPER'))).toEqual([]);
  });
});

describe('a limit that the user lowers', () => {
  test.each([
    ['SET_VELOCITY_LIMIT VELOCITY=80', 0, 80],
    ['SET_VELOCITY_LIMIT ACCEL=900', 1, 900],
    ['M204 S900', 1, 900],
    ['SET_VELOCITY_LIMIT SQUARE_CORNER_VELOCITY=3', 2, 3],
    ['PAUSE\nSET_VELOCITY_LIMIT ACCEL=900\nRESUME', 1, 900],
  ])('by %j holds to the end, with the shaper still off and one notice', async (script, index, value) => {
    const rig = await printing();
    await rig.user(script);
    const [moves, stops] = [record(rig, /^G1 X/), record(rig, /^SET_INPUT_SHAPER/)];
    await rig.clock.sleep(50);
    expect(rig.klipper.objects.print_stats.state).toBe('complete');
    expect(new Set(moves.map(({ limits, shaper }) => `${limits[index]} ${shaper}`))).toEqual(
      new Set([`${value} 0,0`]),
    );
    expect(settingsOf(rig.klipper).limits[index]).toBe(value);
    // The file's own at its end, and the macros' after it.
    expect(stops).toHaveLength(2);
    expect(rig.notices()).toEqual([expect.stringMatching(`=${value}(.0)? holds`)]);
  });

  test("in a pause of the file's own holds too", async () => {
    const rig = await fileRig();
    await rig.print(await processed(slicedLayers(1, { middle: 'PAUSE\n' })), 10);
    await rig.user('SET_VELOCITY_LIMIT ACCEL=900\nRESUME', 5);
    expect(settingsOf(rig.klipper)).toMatchObject({ limits: [400, 900, 40, 0], shaper: [0, 0] });
  });

  test('lets compensation come back once it is raised again', async () => {
    const rig = await printing();
    await rig.user('SET_VELOCITY_LIMIT VELOCITY=80');
    await rig.user('SET_VELOCITY_LIMIT VELOCITY=400');
    expect(settingsOf(rig.klipper)).toMatchObject(COMPENSATED);
  });

  test('before the first compensated move holds if it is the velocity, and is told of if not', async () => {
    const rig = await fileRig();
    await rig.user('SET_VELOCITY_LIMIT VELOCITY=100 ACCEL=2000');
    await rig.print(await processed(slicedLayers(1).replace('M204 S4000\n', '')));
    expect(settingsOf(rig.klipper)).toMatchObject({ limits: [100, 14000, 40, 0], shaper: [0, 0] });
    expect(rig.notices().join()).toMatch(/VELOCITY=100(.0)? holds/);
    expect(rig.notices().join()).toMatch(/ACCEL was left at 2000, and this file raises it to 14000/);
  });

  test("is never confused with the file's own, nor its speed override with the user's", async () => {
    const middle =
      'M220 S80\nSET_VELOCITY_LIMIT VELOCITY=90 SQUARE_CORNER_VELOCITY=2\nG1 X140 E0.3\nG4 P1500\nM220 S100\n';
    const rig = await fileRig();
    const moves = record(rig, /^G1 X.* E/);
    await rig.print(await processed(slicedLayers(2, { middle })), 40);
    expect(rig.klipper.objects.print_stats.state).toBe('complete');
    expect(rig.notices()).toEqual([]);
    expect(new Set(moves.map(({ shaper, factors }) => `${shaper} ${factors[0]}`))).toEqual(
      new Set(['0,0 1', '0,0 0.8']),
    );
  });
});

test.each([
  ['before the print', (rig) => rig.user('M220 S150').then(() => rig.print(FILE))],
  // The watchdog gets its turn after the move that is being planned, which here takes four seconds.
  ['during it', (rig) => rig.print(FILE).then(() => rig.user('M220 S60', 5))],
])('a speed override set %s is undone, with a notice', async (_, act) => {
  const rig = await fileRig();
  await act(rig);
  expect(settingsOf(rig.klipper)).toMatchObject({ ...COMPENSATED, factors: [1, 1] });
  expect(rig.notices()).toEqual([expect.stringContaining('the speed override is back at 100%')]);
});

describe('a cancel', () => {
  const advanceLines = ({ klipper }) =>
    klipper.executed.filter((line) => line.startsWith('SET_PRESSURE_ADVANCE'));

  test('puts the smooth time of every extruder back, which a pause leaves alone', async () => {
    const extruder1 = { pressure_advance: 0.5, pressure_advance_smooth_time: 0.06 };
    const rig = await printing(FILE, { settings: { extruder1 } });
    const { objects } = rig.klipper;
    expect(objects.extruder.smooth_time).toBeLessThan(0.04);
    await rig.user('PAUSE\nRESUME');
    expect(advanceLines(rig)).toHaveLength(1);
    await rig.user('SET_PRESSURE_ADVANCE EXTRUDER=extruder1 SMOOTH_TIME=0.01\nCANCEL_PRINT');
    expect([objects.extruder.smooth_time, objects.extruder1.smooth_time]).toEqual([0.04, 0.06]);
  });

  test("does not take the pulses' smooth time for the owner's", async () => {
    const rig = await fileRig();
    const { objects } = rig.klipper;
    objects.extruder.smooth_time = 0.015;
    objects.unring_pulses = { own_smooth_time: 0.04 };
    await rig.print(FILE);
    objects.unring_pulses.own_smooth_time = objects.extruder.smooth_time;
    await rig.user('CANCEL_PRINT');
    expect(objects.extruder.smooth_time).toBe(0.04);
  });

  test('sends no SET_PRESSURE_ADVANCE where nothing has changed', async () => {
    const rig = await printing(FILE.replaceAll(/^SET_PRESSURE_ADVANCE.*\n/gm, ''));
    await rig.user('CANCEL_PRINT');
    expect(settingsOf(rig.klipper)).toEqual(USER_SETTINGS);
    expect(advanceLines(rig)).toEqual([]);
  });

  test('puts max_accel_to_decel back on old Klipper, as a pause does', async () => {
    const rig = await printing(FILE, { settings: OLD_KLIPPER });
    const figures = [];
    for (const script of ['M117', 'PAUSE', 'RESUME', 'CANCEL_PRINT']) {
      await rig.user(script);
      figures.push(rig.klipper.objects.toolhead.max_accel_to_decel);
    }
    expect(figures).toEqual([14000, 2000, 14000, 2000]);
  });
});

test('a print that is resumed in mid-file is compensated, and looked after', async () => {
  const rest = FILE.slice(FILE.lastIndexOf(';LAYER_CHANGE'));
  const rig = await printing(`G28\nG1 X100 Y100 Z1\n${rest}`);
  expect(settingsOf(rig.klipper)).toMatchObject(COMPENSATED);
  await rig.user('CANCEL_PRINT');
  expect(settingsOf(rig.klipper).shaper).toEqual(OWN.shaper);
  expect(rig.klipper.objects.toolhead.square_corner_velocity).toBe(5);
});
