import { readFileSync, readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { UnringError } from '../../src/core/errors.js';
import { parseProfile } from '../../src/profile/load.js';
import { printerSettingsFromStatus, readPrinterConfig } from '../../src/klipper/config/printer-config.js';
import { describeShared, fixturePath, scratchFolder, sharedPath } from '../support/files.js';
import { PRINTER, read } from '../profile/support.js';

const BANNER =
  '\n#*# <---------------------- SAVE_CONFIG ---------------------->\n' +
  '#*# DO NOT EDIT THIS BLOCK OR BELOW. The contents are auto-generated.\n#*#\n';
const SAMPLE = readFileSync(fixturePath('printer.cfg'), 'utf8');

const accel = (value) => `[printer]\nmax_accel: ${value}\n`;
const accelOf = (...args) => read(...args).sections.printer.max_accel;
const asProfile = (sections) =>
  parseProfile({ version: 1, ...sections, axes: { x: { modes: [] }, y: { modes: [] } } });

describe('a printer config', () => {
  test("gives the printer's part of a profile and the sweep's settings", () => {
    const toolhead = { section: 'adxl345 head', axesMap: 'y, -x, z' };
    const { sections, sweep, warnings } = read(SAMPLE);
    expect({ sections, sweep, warnings }).toEqual({
      sections: {
        firmware: { extruder_smoothing: 'triangle' },
        printer: { kinematics: 'cartesian', max_velocity: 250, max_accel: 4000, max_z_velocity: 12.5 },
        extruder: {
          nozzle_diameter: 0.6,
          filament_diameter: 1.75,
          pressure_advance: 0,
          pressure_advance_smooth_time: 0.04,
        },
        firmware_retraction: { retract_length: 0.8 },
        gcode_arcs: {},
        other_toolheads: [],
        config_macros: {},
        input_shaper: {
          shaper_type_x: 'ei',
          shaper_freq_x: 51.2,
          shaper_type_y: 'mzv',
          shaper_freq_y: 33.4,
          damping_ratio_y: 0.07,
        },
        stepper_x: { position_min: -4, position_max: 235 },
        stepper_y: { position_min: 0, position_max: 220 },
      },
      sweep: {
        startHz: 10,
        accelPerHz: 50,
        probePoint: [110, 105, 20],
        accelerometers: { x: toolhead, y: { section: 'lis2dw bed' } },
      },
      warnings: [],
    });
  });

  test.each([
    ['Windows line ends', SAMPLE.replaceAll('\n', '\r\n')],
    ['old Mac line ends', SAMPLE.replaceAll('\n', '\r')],
    ['a byte-order mark', `\ufeff${SAMPLE}`],
    ['UTF-16', Buffer.from(`\ufeff${SAMPLE}`, 'utf16le')],
    ['a legacy code page', Buffer.from(`# 60 °C\n${SAMPLE}`, 'latin1')],
  ])('reads the same with %s', (_, content) => {
    const folder = scratchFolder();
    expect(read(content, {}, folder)).toEqual(read(SAMPLE, {}, folder));
  });

  test('lets the later of two values win, across sections and includes', () => {
    expect(accelOf(PRINTER + accel(1))).toBe(1);
    expect(accelOf(`${PRINTER}[include a.cfg]`, { 'a.cfg': accel(2) })).toBe(2);
    expect(accelOf(`[include a.cfg]\n${PRINTER}`, { 'a.cfg': accel(2) })).toBe(3000);
  });

  test('finds an include beside the file that names it', () => {
    const others = { 'parts/a.cfg': '[include ../b c.cfg] ; limits', 'b c.cfg': accel(7) };
    expect(accelOf(`${PRINTER}[include parts/a.cfg]`, others)).toBe(7);
  });

  test.each([
    ['d/*.cfg', 2],
    ['d/?1.cfg', 1],
    ['d/a[0-1].cfg', 1],
    ['d/a[!1].cfg', 2],
    ['d/.*', 3],
    ['*/*/*.cfg', 4],
    ['**/deep.cfg', 4],
    ['none/*.cfg', 3000],
  ])('takes the files of %s in sorted order', (pattern, expected) => {
    const others = {
      'd/a2.cfg': accel(2),
      'd/a1.cfg': accel(1),
      'd/.z.cfg': accel(3),
      'd/e/deep.cfg': accel(4),
    };
    const { sections, warnings } = read(`${PRINTER}[include ${pattern}]`, others);
    expect([sections.printer.max_accel, warnings]).toEqual([expected, []]);
  });

  test('takes a saved value only where the body sets none', () => {
    const saved = `${BANNER}#*# [input_shaper]\n#*# shaper_freq_x = 50\n#*# shaper_freq_y = 60\n`;
    const { sections } = read(`${PRINTER}[include a.cfg]\n${saved}`, {
      'a.cfg': '[input_shaper]\nshaper_freq_x: 41',
    });
    expect(sections.input_shaper).toMatchObject({ shaper_freq_x: 41, shaper_freq_y: 60 });
  });

  test('disregards a damaged SAVE_CONFIG block, as Klipper does', () => {
    const { sections, warnings } = read(
      `${PRINTER}${BANNER}#*# [input_shaper]\n#*# shaper_freq_x = 50\n${accel(9)}`,
    );
    expect([sections.input_shaper, sections.printer.max_accel]).toEqual([undefined, 9]);
    expect(warnings).toEqual([expect.stringContaining('SAVE_CONFIG')]);
  });

  test('does not mistake the body of a macro for settings', () => {
    expect(accelOf(`${PRINTER}[gcode_macro A]\ngcode:\n  M117 a\n\n  [printer]\n  max_accel: 1\n`)).toBe(
      3000,
    );
  });

  test('converts max_accel_to_decel, unless the ratio is given', () => {
    const ratio = (lines) => read(PRINTER + lines).sections.printer.minimum_cruise_ratio;
    expect(ratio('max_accel_to_decel: 2250')).toBe(0.25);
    expect(ratio('max_accel_to_decel: 9000')).toBe(0);
    expect(ratio('max_accel_to_decel: 2250\nminimum_cruise_ratio: 0.1')).toBe(0.1);
  });

  test("follows Kalico's references and smooth shapers", () => {
    const { sections } = read(
      `${PRINTER}max_z_accel: \${max_accel}\n[constants]\nhz: 62.5\n` +
        '[input_shaper]\nshaper_type_x: smooth_ei\nsmoother_freq_x: ${constants.hz}\nshaper_type_y: mzv(5, 0.6)',
    );
    expect(sections.printer.max_z_accel).toBe(3000);
    expect(sections.input_shaper).toEqual({
      shaper_type_x: 'smooth_ei',
      smoother_freq_x: 62.5,
      shaper_type_y: 'mzv',
    });
  });

  test('finds the travel of a generic cartesian carriage', () => {
    const { sections } = read(
      `${PRINTER}[carriage left]\naxis: x\nposition_max: 9\n[carriage y]\nposition_max: 8`,
    );
    expect([sections.stepper_x.position_max, sections.stepper_y.position_max]).toEqual([9, 8]);
  });

  test.each([
    ['[include gone.cfg]', /missing: "gone.cfg" \(.*printer.cfg, line 5\)/],
    [
      '[gcode_macro g1]\nrename_existing: G1.1\ngcode: G1.1 {rawparams}',
      /printer.cfg, line 5: A macro redefines G1\./,
    ],
    ['kinematics: delta', /line 5: .*With delta kinematics/],
    ['kinematics: hybrid_corexy', /as cartesian/],
    ['[firmware_retraction]\nz_hop_height: 0.4', /z_hop_height/],
  ])('warns about %j', (lines, warning) => {
    expect(read(PRINTER + lines).warnings).toEqual([expect.stringMatching(warning)]);
  });

  test.each([
    ['', /no \[printer\] section/],
    ['G28\nG1 X5', /line 1 is outside any/],
    [`${PRINTER}max_z_accel 100`, /line 5 is neither/],
    ['[printer]\nkinematics: corexy', /max_velocity in \[printer\] is missing/],
    [PRINTER + accel('3,5'), /line 6: max_accel .*"3,5", not a number/],
    [PRINTER + accel(-1), /printer.max_accel/],
    [PRINTER + accel('${constants.a}'), /which is not set/],
    [PRINTER + accel('${max_accel}${max_accel}'), /never end/],
    [`${PRINTER}[include *.cfg]`, /from within itself/],
  ])('refuses %j', (text, message) => {
    expect(() => read(text)).toThrow(message);
  });

  test("gives the same from the running printer's status", () => {
    const { sections, sweep } = read(SAMPLE);
    const live = printerSettingsFromStatus({
      ...sections,
      input_shaper: { ...sections.input_shaper, shaper_type: 'mzv', shaper_freq_z: 0, damping_ratio_x: null },
      resonance_tester: { min_freq: 10, probe_points: [[110, 105, 20]], accel_chip: 'adxl345' },
    });
    expect(live.sections).toEqual({ ...sections, firmware: { name: 'klipper', ...sections.firmware } });
    expect(live.sweep).toMatchObject({ startHz: 10, probePoint: sweep.probePoint });
    expect(() => printerSettingsFromStatus(null)).toThrow(UnringError);
  });
});

describe('the limits on a config', () => {
  const chain = (length, body) =>
    Object.fromEntries(Array.from({ length }, (_, i) => [`${i}.cfg`, body(`[include ${i + 1}.cfg]\n`)]));

  test('allow includes 32 deep and no more', () => {
    expect(accelOf(`${PRINTER}[include 0.cfg]`, chain(32, String))).toBe(3000);
    expect(() => read(`${PRINTER}[include 0.cfg]`, chain(33, String))).toThrow(/more than 32 deep/);
  });

  test('stop includes that multiply', () => {
    const doubling = chain(30, (line) => line + line);
    expect(() => read(`${PRINTER}[include 0.cfg]`, doubling)).toThrow(/more than 1000 files/);
  });

  test('cap one file and the whole set', () => {
    expect(() => read('#'.repeat(9 * 2 ** 20))).toThrow(/too large/);
    expect(() => read('\n'.repeat(200_000))).toThrow(/more than 200000 lines/);
    expect(() => read('[include a.cfg]\n'.repeat(9), { 'a.cfg': '#'.repeat(2 ** 20) })).toThrow(/8 MiB/);
  });

  test('stop a pattern that follows links in circles', () => {
    const folder = scratchFolder();
    for (const name of ['a', 'b']) symlinkSync('.', join(folder, name));
    expect(() => read('[include **/x.cfg]', {}, folder)).toThrow(/search more than/);
  });

  test('let a pattern of many stars fail to match', () => {
    expect(accelOf(`${PRINTER}[include ${'*a'.repeat(40)}b]`, { ['a'.repeat(200)]: accel(1) })).toBe(3000);
  });

  test('leave any mutation with valid settings or a one-line error', () => {
    const folder = scratchFolder();
    const pieces = [
      '',
      '\n',
      '\n ',
      '\0',
      '[',
      ']',
      ':',
      '#',
      '#*# ',
      '${',
      '${rate}',
      '-',
      '1e999',
      'nan',
      '\u2028',
    ];
    const piece = fc.oneof(fc.constantFrom(...pieces, '\n[include ', '\n[include *]\n', BANNER), fc.string());
    const edit = fc.tuple(fc.nat(SAMPLE.length), fc.nat(12), piece);
    fc.assert(
      fc.property(fc.array(edit, { minLength: 1, maxLength: 4 }), (edits) => {
        const text = edits.reduce(
          (was, [at, cut, put]) => was.slice(0, at) + put + was.slice(at + cut),
          SAMPLE,
        );
        let settings;
        try {
          settings = read(text, {}, folder);
        } catch (error) {
          expect(error).toBeInstanceOf(UnringError);
          return void expect(error.message).not.toMatch(/\n/);
        }
        expect(asProfile(settings.sections).printer.max_accel).toBeGreaterThan(0);
      }),
      { numRuns: 300 },
    );
  });
});

describeShared("real users' configs", () => {
  const load = (name) => readPrinterConfig(sharedPath('corpus/cfg', name, 'printer.cfg'));

  test('all load, and none invents motor limits', () => {
    const names = readdirSync(sharedPath('corpus/cfg'));
    expect(names.length).toBeGreaterThanOrEqual(10);
    for (const name of names) expect(asProfile(load(name).sections).motors, name).toBeUndefined();
  });

  test('give the shaper that the printer runs', () => {
    expect(load('sovol_sv08').sections.input_shaper).toMatchObject({
      shaper_freq_x: 63.8,
      damping_ratio_y: 0.057,
    });
    expect(load('neptune4').sections.input_shaper).toMatchObject({
      smoother_freq_x: 62.6,
      shaper_freq_y: 29.4,
    });
  });
});
