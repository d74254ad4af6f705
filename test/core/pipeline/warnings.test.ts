import { describe, expect, test } from 'vitest';
import { meshWarning, profileWarnings } from '../../../src/core/plan/warnings/printer-warnings.js';
import { START, knownPrinter, square, zigzag } from '../../klipper/firmware/prints.js';
import { PRINTERS, printerProfile } from '../../support/files.js';
import { processedWithNotes } from '../../support/print-checks.js';

const warningsOf = async (text, profile = knownPrinter(), options = {}) =>
  (await processedWithNotes(text, profile, options)).warnings;
const only = (pattern) => [expect.stringMatching(pattern)];

describe('a print that takes over 5% longer', () => {
  const dots = 'G1 X101 E0.033 F9000\nG1 E-0.01 F6000\nG1 X100\nG1 E0.01\n'.repeat(60);

  test.each([
    [
      'asks for more than the motors have',
      `M204 S20000\n${zigzag(60)}`,
      { motors: { max_accel: 8000 } },
      /asks for .* 20000 .* allow 8000.*"motors"/,
    ],
    [
      'is faster than the motors',
      square(100),
      { motors: { max_accel: 14000, max_velocity: 100 } },
      /within the motors' 100 mm\/s/,
    ],
    [
      'has no "motors" to go by',
      `M204 S1000\n${zigzag(40)}`,
      { motors: undefined, printer: { max_accel: 1000, minimum_cruise_ratio: 0 } },
      /say so under "motors"/,
    ],
    [
      'is held by per-axis limits',
      zigzag(60),
      { printer: { kinematics: 'limited_corexy', max_y_accel: 2000 } },
      /limited_corexy.*max_x_accel/,
    ],
    [
      'is held by a start macro',
      `QUIET\nG1 X100 Y100\n${zigzag(40)}`,
      { macros: { QUIET: { sets: { max_accel: 1000, minimum_cruise_ratio: 0 } } } },
      /QUIET lowers the limits/,
    ],
    ['has many short strokes', dots, {}, /many short strokes/],
  ])('gets one warning with the cause, if it %s', async (_, lines, changes, cause) => {
    const warnings = await warningsOf(START + lines, knownPrinter(changes));
    expect(warnings).toEqual(only(cause));
    expect(warnings[0]).toMatch(/^The print takes \d+\.\d% longer\./);
  });

  test('gets none within the time budget that the user gave', async () => {
    const profile = knownPrinter({ motors: { max_accel: 14000, max_velocity: 130 } });
    expect(await warningsOf(START + square(200), profile)).toHaveLength(1);
    expect(await warningsOf(START + square(200), profile, { timeBudgetPercent: 20 })).toEqual([]);
  });
});

test('an ordinary print on an ordinary printer gets no warning', async () => {
  expect(await warningsOf(START + square(30) + zigzag())).toEqual([]);
  expect(PRINTERS.flatMap((name) => [...profileWarnings(printerProfile(name))])).toEqual([]);
});

test('a tuning tower is to be printed as sliced', async () => {
  expect(await warningsOf(`TUNING_TOWER COMMAND=M204 PARAMETER=S\n${START}${square()}`)).toEqual(
    only(/tests a setting with TUNING_TOWER.* left as sliced/),
  );
});

test('per-axis limits in the file are not followed, and it says so', async () => {
  const profile = knownPrinter({ printer: { kinematics: 'limited_cartesian' } });
  expect(await warningsOf(`SET_KINEMATICS_LIMIT Y_ACCEL=900\n${START}${square()}`, profile)).toEqual(
    only(/per-axis limits/),
  );
});

test.each([
  ['delta', only(/does not model delta kinematics/)],
  ['polar', only(/does not model polar/)],
  ['limited_corexy', []],
  ['hybrid_corexy', []],
])('%s kinematics', async (kinematics, expected) => {
  expect(await warningsOf(START + square(), knownPrinter({ printer: { kinematics } }))).toEqual(expected);
});

describe('a mode outside the band', () => {
  const modes = (...list) => ({
    modes: list.map(([frequency, share]) => ({ frequency, damping: 0.05, share })),
  });
  const rate = 2 * Math.PI * 200;

  test.each([
    [modes([7, 1]), only(/10 to 150 Hz.* one at 7 Hz on Y/)],
    [modes([180, 1]), only(/one at 180 Hz on Y/)],
    [modes([8, 0.05], [50, 0.95]), only(/one at 8 Hz on Y/)],
    [modes([50, 0.8], [170, 0.2]), []],
    [{ numerator: [rate ** 2], denominator: [1, 0.1 * rate, rate ** 2] }, only(/one at (19|20)\d Hz on Y/)],
  ])('is warned of if it matters: %j', (y, expected) => {
    expect([...profileWarnings(knownPrinter({ axes: { x: modes([50, 1]), y } }))]).toEqual(expected);
  });
});

describe('a bed mesh', () => {
  const SLOW_Z = { max_z_accel: 30 };

  test.each([
    [
      { printer: SLOW_Z, bed_mesh: { max_slope: 0.006 } },
      only(/^On the bed mesh.* 5000 mm.*Raise max_z_accel to 12[67]/),
    ],
    [{ printer: SLOW_Z, bed_mesh: {} }, only(/^On the bed mesh/)],
    [{ printer: SLOW_Z, config_macros: undefined }, only(/^If you print with a bed mesh/)],
    [{ printer: SLOW_Z, bed_mesh: { max_slope: 0.001 } }, []],
    [{ printer: SLOW_Z }, []],
    [{ bed_mesh: { max_slope: 0.006 } }, []],
  ])('is warned of where max_z_accel would hold X and Y back: %j', (changes, expected) => {
    expect([...meshWarning(knownPrinter(changes), { velocity: 400, accel: 14000 })]).toEqual(expected);
  });

  test('is checked against the ceiling of the print', async () => {
    expect(await warningsOf(START + square(), knownPrinter({ printer: SLOW_Z, bed_mesh: {} }))).toEqual(
      only(/needs 14000/),
    );
  });
});
