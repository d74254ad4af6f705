import fc from 'fast-check';
import { expect, test } from 'vitest';
import { processInto } from '../../../src/files/process-into.js';
import { PRINTERS, printerProfile } from '../../support/files.js';
import { planText } from '../../support/gcode.js';
import { processed } from '../../support/print-checks.js';
import { inChunks } from '../../support/steps.js';
import { CORNERS, bead, contourErrors, startAt } from './prints.js';

const BED = { stepper_x: { position_min: 10, position_max: 40 }, stepper_y: { position_max: 30 } };
const peak = (moves, measure) => Math.max(...moves.map(measure));
const summaryOf = (text, profile, onWarning) =>
  processInto(inChunks(text), async () => {}, { profile, onWarning, extruderInverse: false });

test('any path, even along the edges, stays on the bed and within the motors, and never pulls filament back', async () => {
  const coordinate = (min, max) =>
    fc.oneof(
      fc.constantFrom(min, max),
      fc.integer({ min: 100 * min, max: 100 * max }).map((n) => n / 100),
    );
  const path = fc.array(fc.tuple(coordinate(10, 40), coordinate(0, 30)), { minLength: 2, maxLength: 12 });
  const motors = fc.record({
    max_velocity: fc.integer({ min: 60, max: 400 }),
    max_accel: fc.integer({ min: 1500, max: 20000 }),
  });
  await fc.assert(
    fc.asyncProperty(fc.constantFrom(...PRINTERS), path, motors, async (printer, points, motors) => {
      const profile = printerProfile(printer, { ...BED, motors });
      const output = await processed(bead(points, 18000), profile);
      expect(output).not.toMatch(/\de[-+\d]|NaN|Infinity/);
      for (const { move, cruiseSpeed, accel } of planText(output, profile).moves) {
        const [x, y] = [move.x + move.dx, move.y + move.dy];
        expect(Math.max(10 - x, x - 40, -y, y - 30)).toBeLessThan(1e-9);
        expect(Math.max(cruiseSpeed / motors.max_velocity, accel / motors.max_accel)).toBeLessThan(1 + 1e-9);
        expect(move.extrusion).toBeGreaterThanOrEqual(0);
      }
    }),
    { numRuns: 40 },
  );
});

test('a square on the edges of the bed is slowed, and still comes out better than with the shaper', async () => {
  const profile = printerProfile('duan-i3', BED);
  const sliced = bead([
    [10, 0],
    [40, 0],
    [40, 30],
    [10, 30],
    [10, 0],
  ]);
  const { before, after } = contourErrors(sliced, await processed(sliced, profile), profile);
  expect((await summaryOf(sliced, profile)).slowedSeconds).toBeGreaterThan(0.01);
  expect(after).toBeLessThan(before);
});

test("without motors the ceiling is the printer's own, and the print is slowed to keep its accuracy", async () => {
  const [profile, sliced] = [printerProfile('bedslinger', { motors: undefined }), bead(CORNERS, 30000)];
  const output = await processed(sliced, profile);
  const { moves, seconds } = planText(output, profile);
  expect(peak(moves, (move) => move.accel)).toBe(7000);
  expect(peak(moves, (move) => move.cruiseSpeed)).toBeLessThanOrEqual(300);
  expect(seconds).toBeGreaterThan(planText(sliced, profile).seconds);
  const { before, after } = contourErrors(sliced, output, profile);
  expect(after).toBeLessThan(0.6 * before);
});

test.each([
  [undefined, 20000],
  [{ max_accel: 9000 }, 9000],
])(
  'a file that asks for 20000 mm/s² under motors %j gets %d, even just after a macro',
  async (motors, most) => {
    const profile = printerProfile('bedslinger', { motors });
    const output = await processed(`M204 S20000\n${bead(CORNERS)}WIPE\nG1 X50 Y50\nG1 X60\n`, profile);
    const { moves, end } = planText(output, profile);
    expect(peak(moves, (move) => move.accel)).toBe(most);
    expect(end.settings.limits.accel).toBe(20000);
  },
);

test('with no bed in the profile, a print that keeps above zero is kept there', async () => {
  const profile = printerProfile();
  const output = await processed(
    bead([
      [20, 20],
      [0, 20],
      [0, 0],
      [20, 0],
    ]),
    profile,
  );
  expect(output).not.toMatch(/ [XY]-/);
});

test('the bed moves with G92, and a file that leaves it gets one warning', async () => {
  const profile = printerProfile('bedslinger', BED);
  const shifted = await processed(`${startAt(20, 10)}G92 X0\nG1 X-10 E.3 F9000\nG1 Y30 E.6\n`, profile);
  expect(Math.min(...[...shifted.matchAll(/^G1 X(\S+)/gm)].map((match) => Number(match[1])))).toBe(-10);
  const warnings = [];
  await summaryOf(bead(CORNERS), profile, (message) => warnings.push(message));
  expect(warnings).toEqual([expect.stringMatching(/X130, beyond stepper_x's position_max of 40/)]);
});

test('a low ceiling costs slower corners, not a quarter of the time, and the warning names "motors"', async () => {
  const printer = { ...printerProfile().printer, max_accel: 500 };
  const warnings = [];
  const profile = printerProfile('bedslinger', { printer, motors: undefined });
  const summary = await summaryOf(bead(Array(10).fill(CORNERS).flat()), profile, (message) =>
    warnings.push(message),
  );
  expect(summary.outputSeconds / summary.slicedSeconds).toBeLessThan(1.2);
  expect(warnings).toEqual([expect.stringContaining('"motors"')]);
});
