import fc from 'fast-check';
import { expect, test } from 'vitest';
import { summaryLines } from '../../../src/advice/report/summary.js';
import { assess } from '../../../src/advice/study/assess.js';
import { START, knownPrinter, linesMatching, square } from '../../klipper/firmware/prints.js';
import { planText } from '../../support/gcode.js';
import { processed, processedWithNotes } from '../../support/print-checks.js';

const EXTRUDER = { ...knownPrinter().extruder, pressure_advance: 0.02 };
const setting = (sets, motion = 'none') =>
  knownPrinter({ config_macros: { MINE: { motion, sets } }, extruder: EXTRUDER });
const TRAVEL = 'G1 X130 Y130 F9000\nG1 X100 Y100\n';
const SETS_AGAIN = {
  max_velocity: 'SET_VELOCITY_LIMIT VELOCITY=200',
  max_accel: 'M204 S3000',
  square_corner_velocity: 'SET_VELOCITY_LIMIT SQUARE_CORNER_VELOCITY=4',
  speed_factor: 'M220 S100',
  extrude_factor: 'M221 S100',
};
const isCompensated = ({ move }) => !Object.keys(move.settings.shaper).length;
const printed = (text, profile) => planText(text, profile).moves.filter(({ move }) => move.extrusion > 0);

test.each(Object.entries(SETS_AGAIN))(
  'moves stay as sliced while a macro hides %s, and until the file sets it',
  async (name, again) => {
    const profile = setting({ [name]: 'unknown' });
    const hidden = `MINE\n${square()}${square()}`;
    const { text, summary, warnings } = await processedWithNotes(
      `${START}${square()}${hidden}${again}\n${TRAVEL}${square()}`,
      profile,
    );
    // Nothing of ours may follow the macro, but for the owner's smooth time.
    expect(text.replace(/^G4 P20\nSET_PRESSURE_ADVANCE SMOOTH_TIME=0.04 .*\n/m, '')).toContain(hidden);
    const moves = printed(text, profile);
    const asSliced = moves.filter((move) => !isCompensated(move));
    expect(asSliced.map(({ move }) => move.settings.advance.smoothSeconds)).toEqual(Array(8).fill(0.04));
    expect([moves[0], moves.at(-1)].every(isCompensated)).toBe(true);
    expect(moves.at(-1).move.settings.advance.smoothSeconds).toBeLessThan(0.03);
    expect(summary.asSliced).toEqual([
      { reason: expect.stringContaining(`MINE sets ${name}`), share: expect.closeTo(0.5) },
    ]);
    expect(warnings).toContainEqual(expect.stringMatching(/^MINE sets .* stay as sliced/));
  },
);

test('a value that the file sets again before a printed line costs nothing, and is not warned of', async () => {
  const profile = setting({ max_accel: 'unknown', minimum_cruise_ratio: 'unknown' }, 'moves');
  const sliced = `MINE\nSET_VELOCITY_LIMIT ACCEL=3000 MINIMUM_CRUISE_RATIO=0.5\n${START}${square()}`;
  const { text, summary, warnings } = await processedWithNotes(sliced, profile);
  expect(printed(text, profile).every(isCompensated)).toBe(true);
  expect([summary.asSliced, warnings]).toEqual([[], []]);
});

test('a print that stays as sliced keeps its limits, above the motors too, and is promised no gain', async () => {
  const profile = setting({ speed_factor: 'unknown' });
  const sliced = `MINE\nM204 S90000\n${START}${square()}`;
  const { text, summary } = await processedWithNotes(sliced, profile);
  expect(text).toContain(sliced);
  expect(summary.outputSeconds).toBeCloseTo(summary.slicedSeconds, 2);
  const lines = summaryLines(summary, { profile }, assess(profile, summary)).join('\n');
  expect(lines).toMatch(/As sliced +100% of the print.*no gain: MINE sets speed_factor/);
  expect(lines).not.toContain('Edge error');
});

test('restoring a saved state brings back a factor, known or not', async () => {
  const profile = setting({ speed_factor: 'unknown' });
  const shareOf = async (lines) =>
    (await processedWithNotes(`${START}${lines}\nRESTORE_GCODE_STATE\n${square()}`, profile)).summary
      .asSliced;
  expect(await shareOf('SAVE_GCODE_STATE\nMINE')).toEqual([]);
  expect(await shareOf('MINE\nSAVE_GCODE_STATE\nM220 S100')).toMatchObject([{ share: 1 }]);
});

test("a macro's speed factor that is known is compensated for, and told to the printer's macros", async () => {
  const profile = setting({ speed_factor: 40 }, 'moves');
  const text = await processed(`MINE\n${START}${square(40)}`, profile);
  expect(linesMatching(text, / UNRING=1/)[0]).toMatch(/UNRING_SPEED=40$/);
  expect(Math.max(...printed(text, profile).map((move) => move.cruiseSpeed))).toBeLessThan(1.1 * 0.4 * 150);
});

test("an unknown advance keeps the owner's smooth time, and is taken to be large", async () => {
  const advanceUnder = async (value) => {
    const extruder = { ...EXTRUDER, max_extrude_only_accel: 20_000 };
    const profile = { ...setting({ pressure_advance: value }, 'moves'), extruder };
    return printed(await processed(`MINE\n${START}${square()}`, profile), profile)[0].move.settings.advance;
  };
  expect((await advanceUnder(0.07)).smoothSeconds).toBeLessThan(0.03);
  expect(await advanceUnder('unknown')).toEqual({ seconds: 0.1, smoothSeconds: 0.04 });
});

test('no limit of ours is ever written while a macro hides one', async () => {
  const profile = setting({ max_accel: 'unknown' });
  const parts = ['MINE\n', 'M204 S3000\n', 'M220 S80\n', 'G28\n', 'G1 Z1\n', 'M400\n', TRAVEL, square(3)];
  await fc.assert(
    fc.asyncProperty(fc.array(fc.constantFrom(...parts), { maxLength: 9 }), async (lines) => {
      const text = await processed(START + square(3) + lines.join(''), profile);
      for (const [hidden] of text.matchAll(/^MINE\n.*?(?=M204|UNRING_END)/gms))
        expect(hidden).not.toMatch(/SET_VELOCITY_LIMIT|SET_INPUT_SHAPER/);
    }),
    { numRuns: 25 },
  );
});
