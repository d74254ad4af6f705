import { describe, expect, test, vi } from 'vitest';
import { motorNotes, motorWarnings } from '../../src/klipper/config/motor-notes.js';
import { printerSettingsFromStatus } from '../../src/klipper/config/printer-config.js';
import { settleSettings } from '../../src/klipper/config/settle-settings.js';
import { toolheadProfile } from '../../src/core/model/machine-model.js';
import { printerProfile } from '../support/files.js';
import { macro, PRINTER, read, script, TIMELAPSE } from '../profile/support.js';

const LIMITS = { kinematics: 'corexy', max_velocity: 300, max_accel: 3000 };
const AXES = { x: { modes: [{ frequency: 30, damping: 0.1, share: 1 }] }, y: { modes: [] } };
const sectionsOf = (lines) => read(PRINTER + lines).sections;
const live = (version, printer, more = {}) =>
  printerSettingsFromStatus({ printer: { ...LIMITS, ...printer }, ...more }, { version });
const summary = ({ firmware: { name, cruise, advance_stops_head }, printer }) => [
  name,
  cruise,
  advance_stops_head,
  printer.max_accel_to_decel,
];

describe('the firmware', () => {
  const _ = undefined;

  test.each([
    ['', [_, _, _, _]],
    ['max_accel_to_decel: 900', [_, _, _, 900]],
    ['[prtouch_v2]', ['creality', 'accel_to_decel', true, 1500]],
    ['max_accel_to_decel: 900\n[qdprobe]', ['qidi', 'accel_to_decel', true, 900]],
    ['minimum_cruise_ratio: 0.5\n[qdprobe]', ['qidi', _, _, _]],
    ['max_accel_to_decel: 900\n[probe_pressure]', ['sovol', 'accel_to_decel', true, 900]],
    ['[probe_pressure]', [_, _, _, _]],
    ['[danger_options]', ['kalico', 'ratio', true, _]],
    ['kinematics: limited_corexy', ['kalico', 'ratio', true, _]],
  ])('of a config with %j', (lines, expected) => expect(summary(sectionsOf(lines))).toEqual(expected));

  test.each([
    ['v0.11.0-0-ge6ef48cd', { max_accel_to_decel: 1500 }, ['klipper', 'accel_to_decel', true, 1500]],
    ['09faed31-dirty', { max_accel_to_decel: 1500 }, ['klipper', 'accel_to_decel', true, 1500]],
    ['v0.12.0-119-g0105aa33', { max_accel_to_decel: 1500 }, ['klipper', 'both', true, _]],
    ['v0.12.0-261-g00000000', { minimum_cruise_ratio: 0.5 }, ['klipper', 'both', true, _]],
    ['v0.12.0-262-gc84d78f3', { minimum_cruise_ratio: 0.5 }, ['klipper', 'both', false, _]],
    ['v0.13.0', { minimum_cruise_ratio: 0.5, max_accel_to_decel: 1500 }, ['klipper', 'both', false, _]],
    ['v0.13.0-192-g3ef760c1-dirty', { minimum_cruise_ratio: 0.5 }, ['klipper', 'ratio', false, _]],
    ['?', { minimum_cruise_ratio: 0.5 }, ['klipper', _, _, _]],
  ])('of a printer that runs %s', (version, printer, expected) => {
    const { sections } = live(version, printer);
    expect([summary(sections), sections.firmware.version]).toEqual([expected, version]);
  });

  test("smooths the extruder with a triangle, unless it is or may be Kalico's bleeding edge", () => {
    const smoothing = ({ firmware }) => firmware.extruder_smoothing;
    expect(smoothing(sectionsOf('[danger_options]'))).toBeUndefined();
    expect(smoothing(sectionsOf('[input_shaper]\nenabled_extruders: extruder'))).toBe('other');
    expect(smoothing(live('v2026.07.00', {}, { danger_options: {} }).sections)).toBe('triangle');
  });

  test('has a version that stays one word', () => {
    expect(live('v1\nM112', {}).sections.firmware.version).toBeUndefined();
  });

  test("has Kalico's limits for each axis", () => {
    expect(
      sectionsOf('kinematics: limited_cartesian\nmax_y_accel: 2000\nscale_xy_accel: True').printer,
    ).toMatchObject({
      max_y_accel: 2000,
      scale_xy_accel: true,
    });
  });
});

test("the advance is the config's, or Klipper's default", () => {
  expect(sectionsOf('[extruder]\npressure_advance: 0.6').extruder).toEqual({
    pressure_advance: 0.6,
    pressure_advance_smooth_time: 0.04,
  });
  expect(sectionsOf('[extruder]\npressure_advance_smooth_time: 0.02').extruder).toEqual({
    pressure_advance: 0,
    pressure_advance_smooth_time: 0.02,
  });
});

test('a bed mesh has the steepest slope that is saved', () => {
  const saved = (name, points) =>
    `[bed_mesh ${name}]\npoints:\n${points}\nx_count: 3\ny_count: 2\nmin_x: 0\nmax_x: 200\nmin_y: 0\nmax_y: 50\n`;
  const meshes =
    saved('a', ' 0, 0.3, 0.3\n 0, 0.3, 0.1') + saved('b', ' 0, 0.1, 0\n 0, 0, 0') + saved('broken', ' 0, 99');
  expect(sectionsOf(`[bed_mesh]\nfade_end: 10\n${meshes}`).bed_mesh).toEqual({
    max_slope: 0.004,
    fade_end: 10,
  });
  expect([sectionsOf('[bed_mesh]').bed_mesh, sectionsOf('').bed_mesh]).toEqual([{}, undefined]);
});

describe('toolheads', () => {
  const IDEX = '[dual_carriage]\naxis: x\n[extruder]\n[extruder1]\npressure_advance: 0.05\n[input_shaper]\n';
  const tool = (n, carriage = n) =>
    macro(
      `T${n}`,
      `ACTIVATE_EXTRUDER EXTRUDER=extruder${carriage || ''}\nSET_DUAL_CARRIAGE CARRIAGE=${carriage}`,
    );
  const toolsOf = (lines) => sectionsOf(lines).other_toolheads?.map(({ tools }) => tools.join());

  test.each([
    ['a filament changer', macro('T0', 'LOAD LANE=0') + macro('T1', 'LOAD LANE=1'), []],
    [
      'two feeds to one nozzle',
      `[extruder]\n[extruder1]\nshared_heater: extruder${macro('T1', 'ACTIVATE_EXTRUDER EXTRUDER=extruder1')}`,
      [],
    ],
    ['two carriages', IDEX + tool(0) + tool(1), ['T1']],
    ['two carriages, the other way round', IDEX + tool(0, 1) + tool(1, 0), ['T0']],
    ['two carriages, with a changer on each', IDEX + tool(0) + tool(1) + tool(2, 0) + tool(3, 1), ['T1,T3']],
    [
      'two carriages, with macros that cannot be followed',
      IDEX + macro('T0', 'PICK T=0') + macro('T1', 'PICK T=1'),
      ['T1'],
    ],
    ['two carriages and no macros', '[dual_carriage]\naxis: x', ['T1']],
    [
      'a toolchanger',
      '[toolchanger]\n[tool T0]\nextruder: extruder\n[tool big]\ntool_number: 1\n[tool T2]\nextruder: extruder2\n[extruder2]',
      ['T2', 'T1'],
    ],
    ['a missing file', '[include tools.cfg]', undefined],
  ])('of %s', (_, lines, expected) => expect(toolsOf(lines)).toEqual(expected));

  test('each have the shaper that start-up gives their carriage', () => {
    const shape = (carriage, x) =>
      `SET_DUAL_CARRIAGE CARRIAGE=${carriage}\nSET_INPUT_SHAPER SHAPER_FREQ_X=${x} SHAPER_FREQ_Y=35\n`;
    const sections = sectionsOf(
      IDEX + script('delayed_gcode a', shape(0, 60) + shape(1, 45), 'initial_duration: 0.1'),
    );
    expect(sections.input_shaper).toMatchObject({ shaper_freq_x: 60, shaper_freq_y: 35 });
    expect(sections.other_toolheads).toMatchObject([
      { pressure_advance: 0.05, input_shaper: { shaper_freq_x: 45, shaper_freq_y: 35 } },
    ]);
  });

  test('are compensated only with a model of their own', () => {
    const profile = printerProfile('sv08', { heights: [{ z: 0, x: AXES.x }] });
    expect(toolheadProfile(profile, { tools: ['T1'] })).toBeUndefined();
    expect(toolheadProfile(profile, { tools: ['T1'], axes: AXES })).toMatchObject({
      axes: AXES,
      heights: undefined,
    });
  });
});

describe('tuning again', () => {
  const settle = (lines, earlier, ask) =>
    settleSettings(read(PRINTER + lines), { printer: LIMITS, ...earlier }, ask);

  test("keeps the owner's entries, and replaces what was read", async () => {
    const own = {
      macros: { START: { sets: { max_accel: 900 } } },
      harmless_macros: ['LIGHT'],
      stepper_x: { position_max: 90 },
    };
    const { sections } = await settle(macro('WIPE', 'G1 X0'), {
      ...own,
      config_macros: { WIPE: { motion: 'none' } },
    });
    expect(sections).toMatchObject(own);
    expect(sections.config_macros).toEqual({});
    expect((await settle('', { ...own, example: true })).sections.macros).toBeUndefined();
  });

  test("keeps a toolhead's model, and a toolhead that the config does not show", async () => {
    const earlier = [{ tools: ['t1', 'RIGHT'], axes: AXES }, { tools: ['T5'] }];
    const { sections } = await settle('[dual_carriage]', { other_toolheads: earlier });
    expect(sections.other_toolheads).toEqual([
      { tools: ['T1', 'RIGHT'], carriage: '1', axes: AXES },
      { tools: ['T5'] },
    ]);
  });

  test("keeps the owner's shaper only while the config leaves it to a macro", async () => {
    const earlier = { input_shaper: { shaper_freq_x: 44 } };
    const lines = `[input_shaper]${script('delayed_gcode a', 'SET_INPUT_SHAPER SHAPER_FREQ_X={printer.a.b}', 'initial_duration: 1')}`;
    expect((await settle(lines, {})).warnings).toEqual([
      expect.stringMatching(/delayed_gcode.*shaper_freq_x/),
    ]);
    expect(await settle(lines, earlier)).toMatchObject({ sections: earlier, warnings: [] });
    expect((await settle('[input_shaper]', earlier)).sections.input_shaper.shaper_freq_x).toBeUndefined();
  });

  test("keeps the owner's number for a limit that start-up hides", async () => {
    const lines = script(
      'delayed_gcode a',
      'SET_VELOCITY_LIMIT ACCEL={printer.a.b} VELOCITY=80',
      'initial_duration: 1',
    );
    const { sections } = await settle(lines, { at_startup: { max_accel: 900, max_velocity: 70 } });
    expect(sections.at_startup).toEqual({ max_accel: 900, max_velocity: 80 });
  });

  test('keeps what was known of the firmware, until the config contradicts it', async () => {
    const old = { firmware: live('v0.11.0', { max_accel_to_decel: 1500 }).sections.firmware };
    expect(summary((await settle('', old)).sections)).toEqual(['klipper', 'accel_to_decel', true, 1500]);
    expect((await settle('minimum_cruise_ratio: 0.5', old)).sections.firmware.cruise).toBeUndefined();
    const both = await settle('max_accel_to_decel: 750', { firmware: { cruise: 'both' } });
    expect(both.sections.printer).toEqual({ ...LIMITS, minimum_cruise_ratio: 0.75 });
  });

  test('says what it found and what changed', async () => {
    const macros = macro('LIGHT', 'M107') + macro('START', 'M204 S{printer.a.b}');
    const { notes } = await settle(`max_accel: 4000\n[bl24c16f]\n[extruder]${macros}`, {});
    expect(notes).toEqual(
      [
        /Creality.*2000 mm/,
        /advance: none.*0\.04 s/,
        /no stop: LIGHT/,
        /cannot be worked out: START \(.*printer.cfg, line 13\)/,
        /max_accel from 3000 to 4000/,
      ].map((pattern) => expect.stringMatching(pattern)),
    );
  });

  test('warns of a frequent command that may move, until the owner vouches for it', async () => {
    const fan = macro('M106', 'RUN_SHELL_COMMAND CMD=fan');
    expect((await settle(fan, {})).warnings).toEqual([expect.stringMatching(/M106 \(.*line 6\)/)]);
    expect((await settle(fan, { harmless_macros: ['m106'] })).warnings).toEqual([]);
  });

  test('asks once whether the timelapse parks, and takes silence for yes', async () => {
    const frame = ({ sections }) => [
      sections.timelapse_parks,
      sections.config_macros.TIMELAPSE_TAKE_FRAME?.motion,
    ];
    expect(frame(await settle(TIMELAPSE, {}))).toEqual([undefined, undefined]);
    expect(frame(await settle(TIMELAPSE, {}, async () => false))).toEqual([true, undefined]);
    expect(frame(await settle(TIMELAPSE, {}, async () => true))).toEqual([false, 'none']);
    const ask = vi.fn();
    expect(frame(await settle(TIMELAPSE, { timelapse_parks: false }, ask))).toEqual([false, 'none']);
    await settle('', {}, ask);
    expect(ask).not.toHaveBeenCalled();
  });
});

test('the motors are echoed, and a figure far above the config is questioned', () => {
  const profile = (motors) => ({ printer: LIMITS, motors });
  expect(motorNotes(profile({ max_accel: 9000 }))).toEqual([expect.stringContaining('max_accel 9000 mm/s²')]);
  expect(motorWarnings(profile({ max_accel: 9000, max_velocity: 500 }))).toEqual([]);
  expect(motorWarnings(profile({ max_y_accel: 90_000 }))).toEqual([
    expect.stringMatching(/90000.*30 times.*3000/),
  ]);
});
