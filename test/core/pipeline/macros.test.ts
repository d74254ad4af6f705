import { describe, expect, test } from 'vitest';
import { START, knownPrinter, linesMatching, square } from '../../klipper/firmware/prints.js';
import { printerProfile } from '../../support/files.js';
import { planText } from '../../support/gcode.js';
import { expectSamePrint, processed, processedWithNotes } from '../../support/print-checks.js';
import { stepsAfterStart } from '../../support/steps.js';

const withMacros = (macros, changes = {}) => knownPrinter({ config_macros: macros, ...changes });
const TRAVEL = 'G1 X101 Y101 F9000\nG1 X100 Y100\n';
const walls = (macro) => START + `${square()}${macro}\n${TRAVEL}`.repeat(6) + square();
const shaperSwitches = (text) => linesMatching(text, /^SET_INPUT_SHAPER/);

test.each([
  [{ motion: 'none' }, 'none'],
  [{ motion: 'none', sets: { max_accel: 900 } }, 'limits'],
  [{ motion: 'none', sets: { shaper_freq_x: 40 } }, 'foreign'],
  [{ motion: 'none', sets: { pressure_advance_smooth_time: 0.03 } }, 'stop'],
  [{ motion: 'stops' }, 'stop'],
  [{ motion: 'stops', sets: { max_accel: 900 } }, 'foreign'],
])('a macro recorded as %j has the effect "%s", and leaves the position known', (macro, effect) => {
  const { lines, moves } = stepsAfterStart('_MINE\nG1 X90', withMacros({ _MINE: macro }));
  expect(lines).toMatchObject([{ effect }]);
  expect(moves).toHaveLength(1);
});

test('a built-in command that a macro makes move is handed over', () => {
  const { lines, moves } = stepsAfterStart('M106 S9\nG1 X90', withMacros({ M106: { motion: 'moves' } }));
  expect(lines.map(({ effect }) => effect)).toEqual(['foreign', 'foreign']);
  expect(moves).toEqual([]);
});

describe('stops', () => {
  test('a macro that cannot move the head costs nothing', async () => {
    const profile = withMacros({ _FEATURE: { motion: 'none' } });
    const { text, summary, warnings } = await processedWithNotes(walls('_FEATURE KIND=wall'), profile);
    expect(text.replaceAll('_FEATURE KIND=wall', ';')).toBe(await processed(walls(';'), profile));
    expect([summary.stops, warnings]).toEqual([[], []]);
  });

  test("any other is counted, with Klipper's pauses, and named", async () => {
    const profile = printerProfile('sv08', { config_macros: {} });
    const { text, summary, warnings } = await processedWithNotes(`${walls('_FEATURE')}END_PRINT\n`, profile);
    // Each handover flushes twice, and each flush waits out half the smooth time on either side.
    expect(summary.stops).toEqual([
      { command: '_FEATURE', count: 6, inLines: 0, seconds: expect.closeTo(6 * 0.08) },
    ]);
    expect(summary.outputSeconds).toBeGreaterThan(summary.slicedSeconds + 6 * 0.08);
    expect(summary.outputSeconds / planText(text, profile).seconds).toBeCloseTo(1, 2);
    expect(warnings).toContainEqual(
      expect.stringMatching(/% longer.* 6 times for _FEATURE.*harmless_macros/),
    );
  });

  test('in mid-line are warned of for their seam, however little time they take', async () => {
    const { warnings } = await processedWithNotes(
      START + Array(4).fill(square(60)).join('TAKE_FRAME\n'),
      knownPrinter(),
    );
    expect(warnings).toEqual([expect.stringMatching(/^The head stops .* for TAKE_FRAME, .* seam/)]);
  });
});

describe('limits that a start macro sets', () => {
  const sliced = `START_PRINT\nG90\nM83\nG1 X100 Y100 Z0.2 F6000\n${square(40)}`;
  const fastest = (text, profile, field) =>
    Math.max(...planText(text, profile).moves.map((move) => move[field]));
  const profile = withMacros({ START_PRINT: { sets: { max_accel: 2000, max_velocity: 100 } } });

  test('hold for the command too, and are what is left in force', async () => {
    const output = await processed(sliced, profile);
    expect(fastest(output, profile, 'accel')).toBeLessThanOrEqual(2000);
    expect(fastest(output, profile, 'cruiseSpeed')).toBeLessThanOrEqual(100);
    expect(planText(output, profile).end.settings.limits).toMatchObject({ accel: 2000, velocity: 100 });
  });

  test("give way, one by one, to the file's own", async () => {
    const output = await processed(`${sliced}M204 S5000\n${square(40)}`, profile);
    expect(fastest(output, profile, 'accel')).toBe(14000);
    expect(fastest(output, profile, 'cruiseSpeed')).toBeLessThanOrEqual(100);
  });

  test.each([
    ['ACCEL=1500', 1500],
    ['', 2500],
  ])('may come from its parameters: %j', (parameters, accel) => {
    const sets = { max_accel: { from: ['ACCEL'], otherwise: 2500 } };
    const { end } = stepsAfterStart(`START_PRINT ${parameters}`, withMacros({ START_PRINT: { sets } }));
    expect(end.settings.limits.accel).toBe(accel);
  });

  test.each([
    [
      'cannot be worked out',
      withMacros({ START_PRINT: { sets: { max_accel: 'unknown' } } }),
      /START_PRINT sets max_accel/,
    ],
    ['were never read', knownPrinter({ config_macros: undefined }), /does not say what START_PRINT does/],
    [
      'come at start-up',
      knownPrinter({ at_startup: { max_velocity: 'unknown' } }),
      /delayed_gcode sets max_velocity/,
    ],
  ])('are warned of if they %s', async (_, profile, message) => {
    expect((await processedWithNotes(sliced, profile)).warnings).toEqual([expect.stringMatching(message)]);
  });

  test('are no matter in an end macro', async () => {
    const profile = withMacros(
      { END_PRINT: { sets: { max_accel: 'unknown', shaper_freq_x: 'unknown' } } },
      { input_shaper: {} },
    );
    expect((await processedWithNotes(`${sliced}END_PRINT\nG1 X9 Y9\nG1 X5\n`, profile)).warnings).toEqual([]);
  });
});

describe('a shaper that only a macro sets', () => {
  const sliced = `START_PRINT\n${START}${square()}`;
  const setBy = (sets) => withMacros({ START_PRINT: { sets } }, { input_shaper: {} });

  test.each([
    ['the start macro', setBy({ shaper_freq_x: 52, shaper_freq_y: 41 })],
    [
      'a delayed_gcode',
      knownPrinter({ input_shaper: {}, at_startup: { shaper_freq_x: 52, shaper_freq_y: 41 } }),
    ],
  ])('is switched off and put back: %s', async (_, profile) => {
    const output = await processed(sliced, profile);
    expect(shaperSwitches(output)).toEqual([
      'SET_INPUT_SHAPER SHAPER_FREQ_X=0 SHAPER_FREQ_Y=0',
      'SET_INPUT_SHAPER SHAPER_FREQ_X=52 SHAPER_FREQ_Y=41',
    ]);
    expectSamePrint(sliced, output, profile, 0.1);
  });

  test('is refused if it could not be put back', async () => {
    const profile = setBy({ shaper_freq_x: 'unknown' });
    await expect(processed(sliced, profile)).rejects.toThrow(
      /line 6 .*START_PRINT sets the input shaper.*"input_shaper"/,
    );
    const stated = `START_PRINT\nSET_INPUT_SHAPER SHAPER_FREQ_X=50\n${START}${square()}`;
    expect(shaperSwitches(await processed(stated, profile))).toContain('SET_INPUT_SHAPER SHAPER_FREQ_X=0');
  });
});

test('after a macro has set the smooth time, that is the one to put back', async () => {
  const base = withMacros({ _SMOOTH: { motion: 'none', sets: { pressure_advance_smooth_time: 0.04 } } });
  const profile = { ...base, extruder: { ...base.extruder, pressure_advance: 0.03 } };
  const output = await processed(`${START}${square()}_SMOOTH\nG1 X130 Y130\n${square()}`, profile);
  const { moves, end } = planText(output, profile);
  expect(moves.at(-1).move.settings.advance.smoothSeconds).toBeLessThan(0.03);
  expect(end.settings.advance.smoothSeconds).toBe(0.04);
});
