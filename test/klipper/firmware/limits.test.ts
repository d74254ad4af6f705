import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import {
  allowedEverywhere,
  axisAccelCap,
  axisSpeedCap,
  settingThatAllows,
} from '../../../src/core/plan/axis-limits.js';
import { contourErrors } from '../../core/pipeline/prints.js';
import { planText } from '../../support/gcode.js';
import { expectSamePrint, processed, processedWithNotes } from '../../support/print-checks.js';
import { stepsAfterStart } from '../../support/steps.js';
import { START, knownPrinter, linesMatching, square, zigzag } from './prints.js';

const oldKlipper = (accelToDecel) => knownPrinter({ printer: { max_accel_to_decel: accelToDecel } });
const peakOf = (lines, profile) => planText(`${START}${lines}\nG1 X104 F18000`, profile).moves[0].cruiseSpeed;

describe('max_accel_to_decel', () => {
  // From rest to rest over 4 mm, the peak is the root of 4 mm times the gentle acceleration.
  test.each([
    ['', 2500],
    ['M204 S20000', 2500],
    ['M204 S1600', 1600],
    ['SET_VELOCITY_LIMIT ACCEL_TO_DECEL=900', 900],
    ['SET_VELOCITY_LIMIT MINIMUM_CRUISE_RATIO=0', 2500],
  ])('is an absolute figure after "%s"', (lines, gentle) => {
    expect(peakOf(lines, oldKlipper(2500))).toBeCloseTo(Math.sqrt(4 * gentle), 6);
  });

  test.each([
    ['ratio', 'SET_VELOCITY_LIMIT ACCEL=4000 ACCEL_TO_DECEL=1000', 2000],
    ['both', 'SET_VELOCITY_LIMIT ACCEL=4000 ACCEL_TO_DECEL=1000', 1000],
    ['both', 'SET_VELOCITY_LIMIT ACCEL=4000 ACCEL_TO_DECEL=1000\nM204 S8000', 2000],
    ['both', 'SET_VELOCITY_LIMIT ACCEL=4000 ACCEL_TO_DECEL=1000 MINIMUM_CRUISE_RATIO=0', 4000],
  ])('is ignored or made a ratio by later firmware: %s, %j', (cruise, lines, gentle) => {
    expect(peakOf(lines, knownPrinter({ firmware: { cruise } }))).toBeCloseTo(Math.sqrt(4 * gentle), 6);
  });

  test('never binds compensated moves and is put back, even where the profile does not know of it', async () => {
    const sliced = `${START}${square()}SET_VELOCITY_LIMIT ACCEL_TO_DECEL=250\n${zigzag()}`;
    const output = await processed(sliced, knownPrinter());
    const [onNew, onOld] = [knownPrinter(), oldKlipper(3500)].map((profile) => planText(output, profile));
    expect(onOld.seconds).toBeCloseTo(onNew.seconds, 6);
    expect(onOld.end.settings.limits).toMatchObject({ accel: 7000, accelToDecel: 250 });
  });

  test("sets the pace of the output, and the summary's time", async () => {
    const profile = knownPrinter({
      printer: { max_accel: 40000, max_accel_to_decel: 10000, minimum_cruise_ratio: 0.75 },
    });
    const sliced = `${START}M204 S4000\n${zigzag(40)}`;
    const { text, summary } = await processedWithNotes(sliced, profile);
    const unhindered = planText(`SET_VELOCITY_LIMIT MINIMUM_CRUISE_RATIO=0\n${sliced}`, knownPrinter());
    expect(summary.slicedSeconds).toBeCloseTo(unhindered.seconds, 6);
    expectSamePrint(sliced, text, profile);
  });
});

describe('M205', () => {
  const macro = { M205: { motion: 'none', sets: { square_corner_velocity: { from: ['X', 'Y'] } } } };

  test.each([
    ['M205 X12 Y9', macro, 12, 'limits'],
    ['M205 Y9', macro, 9, 'limits'],
    ['M205 X12 Y9', {}, 5, 'limits'],
  ])('%s is followed where it is a macro', (text, macros, squareCornerVelocity, effect) => {
    const { lines, end } = stepsAfterStart(text, knownPrinter({ config_macros: macros }));
    expect(lines).toMatchObject([{ effect }]);
    expect(end.settings.limits).toMatchObject({ squareCornerVelocity });
  });

  test('paces the corners, and leaves ours in force without a stop', async () => {
    const profile = knownPrinter({ config_macros: macro });
    const sliced = `${START}${square(6)}M205 X20 Y20\n${square(6).repeat(4)}`;
    const { text, summary } = await processedWithNotes(sliced, profile);
    const corners = planText(text, profile).moves.map(
      ({ move }) => move.settings.limits.squareCornerVelocity,
    );
    expect(new Set(corners)).toEqual(new Set([40]));
    expect(summary.slicedSeconds).toBeLessThan(0.95 * planText(sliced, knownPrinter()).seconds);
    expect(summary.stops).toEqual([]);
    expectSamePrint(sliced, text, profile);
  });
});

test("an M204 macro's own meaning replaces Klipper's", () => {
  const sets = { max_accel: { from: ['S', 'P'] }, max_accel_to_decel: { from: ['S', 'P'], times: 0.25 } };
  const limitsAfter = (macro) =>
    stepsAfterStart('M204 P2000 T1000', knownPrinter({ config_macros: { M204: macro } })).end.settings.limits;
  expect(limitsAfter({ motion: 'none', sets })).toMatchObject({ accel: 2000, accelToDecel: 500 });
  expect(limitsAfter({ motion: 'none' })).toMatchObject({ accel: 7000 });
  expect(limitsAfter({ motion: 'none', sets: { max_accel: 'unknown' } })).toMatchObject({ accel: 1000 });
  const calledHarmless = knownPrinter({ harmless_macros: ['m204'] });
  expect(stepsAfterStart('M204 S900', calledHarmless).end.settings.limits.accel).toBe(900);
});

test("Kalico's RESET_VELOCITY_LIMIT brings back the configured limits", () => {
  const { end } = stepsAfterStart(
    'M204 S900\nRESET_VELOCITY_LIMIT',
    knownPrinter({ firmware: { name: 'kalico' } }),
  );
  expect(end.settings.limits.accel).toBe(7000);
});

describe('SET_PRESSURE_ADVANCE', () => {
  const CHANGE = 'SET_PRESSURE_ADVANCE ADVANCE=0.03\n';
  const withAdvance = (changes) => {
    const profile = knownPrinter(changes);
    return { ...profile, extruder: { ...profile.extruder, pressure_advance: 0.02 } };
  };
  const line = [110, 120, 130, 140, 150, 160].map((x) => `G1 X${x} E0.33 F9000\n`).join(CHANGE);

  test.each([
    [{ firmware: { name: 'kalico' } }, 'stop', 'stop'],
    [{ firmware: { advance_stops_head: true } }, 'stop', 'stop'],
    [{ printer: { max_accel_to_decel: 3500 } }, 'stop', 'stop'],
    [{ firmware: { advance_stops_head: false } }, 'none', 'none'],
    [{}, 'none', 'stop'],
  ])('with %j is "%s" in a line and "%s" after a travel', (changes, inLine, afterTravel) => {
    const { lines } = stepsAfterStart(`G1 X110 E1\n${CHANGE}G1 X120\n${CHANGE.trim()}`, withAdvance(changes));
    expect(lines.map(({ effect }) => effect)).toEqual([inLine, afterTravel]);
  });

  test('finds the command at rest where the firmware stops for it', async () => {
    const kalico = withAdvance({ firmware: { name: 'kalico' } });
    const sliced = `${START}${line}G1 Y130 E1\n`;
    const errorOn = async (profile) =>
      contourErrors(sliced, (await processedWithNotes(sliced, profile)).text, kalico).after;
    const { text, summary } = await processedWithNotes(sliced, kalico);
    expect(summary.outputSeconds / planText(text, kalico).seconds).toBeCloseTo(1, 2);
    expect(linesMatching(text, /^G1 X1[1-5]0 Y100\b/)).toHaveLength(5);
    expect(await errorOn(kalico)).toBeLessThan(2);
  });

  test('finds the command at rest at the end of a line, where the firmware is unknown', async () => {
    const sliced =
      START + [110, 130, 150, 170, 190].map((x) => `G1 X${x} E0.33 F9000\n${CHANGE}G1 X${x + 10}\n`).join('');
    const { text, warnings } = await processedWithNotes(sliced, withAdvance({}));
    const [unhindered, stopping] = [false, true].map(
      (stops) => planText(text, withAdvance({ firmware: { advance_stops_head: stops } })).moves,
    );
    expect(Math.max(...stopping.map((move, i) => unhindered[i].endSpeed - move.endSpeed))).toBeLessThan(20);
    expect(warnings.join()).not.toMatch(/mid-line/);
  });

  test('in mid-line is warned of, where the firmware is unknown', async () => {
    const warningsOn = async (changes) =>
      (await processedWithNotes(START + line, withAdvance(changes))).warnings;
    expect(await warningsOn({})).toEqual([expect.stringMatching(/mid-line.*advance_stops_head/)]);
    expect(await warningsOn({ firmware: { advance_stops_head: false } })).toEqual([]);
  });
});

describe("Kalico's per-axis limits", () => {
  const AXES = { max_x_accel: 6000, max_y_accel: 2000 };

  test.each([
    [{ kinematics: 'limited_cartesian', ...AXES }, 'X130', 6000],
    [{ kinematics: 'limited_cartesian', ...AXES }, 'X130 Y140', 2500],
    [{ kinematics: 'limited_cartesian' }, 'X130', 7000],
    [
      { kinematics: 'limited_cartesian', max_x_accel: 4000, max_y_accel: 3000, scale_xy_accel: true },
      'Y130',
      6000,
    ],
    [{ kinematics: 'limited_corexy', ...AXES }, 'X130 Y140', 2000],
    [{ kinematics: 'limited_corexy' }, 'X130 Y140', 5000],
    [{ kinematics: 'limited_corexy', ...AXES, scale_xy_accel: true }, 'Y130', 10000 / 3],
    [{ kinematics: 'corexy', ...AXES }, 'Y130', 10000],
  ])('%j holds a move to %s to %d mm/s²', (printer, words, accel) => {
    const [move] = planText(`${START}M204 S10000\nG1 ${words}`, knownPrinter({ printer })).moves;
    expect(move.accel).toBeCloseTo(accel, 6);
  });

  test('what is allowed everywhere is within the cap of any direction, once set', () => {
    const printers = fc.record({
      kinematics: fc.constantFrom('limited_cartesian', 'limited_corexy', 'limited_corexz'),
      max_x_accel: fc.integer({ min: 500, max: 7000 }),
      max_y_accel: fc.integer({ min: 500, max: 7000 }),
      max_y_velocity: fc.integer({ min: 50, max: 300 }),
      scale_xy_accel: fc.boolean(),
    });
    const base = knownPrinter().printer;
    fc.assert(
      fc.property(printers, fc.double({ min: 0, max: 7, noNaN: true }), (section, angle) => {
        const printer = { ...base, ...section };
        const allowed = allowedEverywhere(printer, { velocity: 400, accel: 14000 });
        const set = settingThatAllows(printer, allowed);
        const direction = [Math.cos(angle), Math.sin(angle)];
        expect(set.accel).toBeLessThan(14000.001);
        expect(set.velocity).toBeLessThan(400.001);
        expect(axisAccelCap(printer, set.accel, ...direction)).toBeGreaterThan(allowed.accel - 1e-6);
        expect(axisSpeedCap(printer, set.velocity, ...direction)).toBeGreaterThan(allowed.velocity - 1e-6);
      }),
    );
  });

  test.each(['limited_cartesian', 'limited_corexy'])('are left room under on %s', async (kinematics) => {
    const profile = knownPrinter({ printer: { kinematics, max_x_accel: 6000, max_y_accel: 3000 } });
    const sliced = START + square(20) + zigzag(6, 10);
    const errorFrom = async (madeFor) =>
      contourErrors(sliced, await processed(sliced, madeFor), profile).after;
    expect(await errorFrom(profile)).toBeLessThan(0.5 * (await errorFrom(knownPrinter())));
  });
});
