import fc from 'fast-check';
import { expect, test } from 'vitest';
import { compareGcode } from '../../../src/advice/study/compare.js';
import { printerProfile } from '../../support/files.js';
import { planText } from '../../support/gcode.js';
import { processed, processedWithNotes } from '../../support/print-checks.js';
import { CORNERS, bead } from './prints.js';

const BOLD = { ...printerProfile().printer, max_accel: 20000 };
const inPlane = (text, profile) => planText(text, profile).moves.filter(({ move }) => move.dx || move.dy);
const mostAccel = (moves) => Math.max(...moves.map((move) => move.accel));
const AGAIN = 'G1 E-.8 F2400\nG1 X50 Y50 F12000\nG1 E.8 F2400\nG1 X80 E1 F9000\nG1 Y80 E1\n';

test('without motors, the ceiling is what the file uses, and the config’s only if it sets none', async () => {
  const profile = printerProfile('bedslinger', { printer: BOLD, motors: undefined });
  const most = async (text) => mostAccel(inPlane(await processed(text, profile), profile));
  expect(await most(`M204 S1000\n${bead(CORNERS)}M204 S5000\n${AGAIN}M204 S2000\n${AGAIN}`)).toBe(5000);
  expect(await most(bead(CORNERS))).toBe(20000);
});

test('a purge line at the config’s acceleration does not raise the ceiling of the print', async () => {
  const profile = printerProfile('bedslinger', { printer: BOLD, motors: undefined });
  const output = await processed(`${bead(CORNERS)}M204 S4000\n${AGAIN}`, profile);
  expect(mostAccel(inPlane(output, profile).filter(({ move }) => move.x < 90))).toBe(4000);
});

test('what a start macro lowers holds the command too, whatever the motors can do', async () => {
  const profile = printerProfile('bedslinger', {
    macros: { START_PRINT: { motion: 'moves', sets: { max_accel: 2000, max_velocity: 100 } } },
  });
  const moves = inPlane(await processed(`START_PRINT\n${bead(CORNERS)}`, profile), profile);
  expect(mostAccel(moves)).toBe(2000);
  expect(Math.max(...moves.map((move) => move.cruiseSpeed))).toBeLessThanOrEqual(100);
});

const LIGHT_HEAD = { max_velocity: 400, max_x_accel: 16000, max_y_accel: 5000 };

test('a light head outruns a heavy bed, and still beats the shaper', async () => {
  const zigzag = Array.from({ length: 16 }, (_, i) => [(i + 1) & 2 ? 115 : 100, 100 + (i >> 1)]);
  const sliced = bead([...zigzag, ...CORNERS], 12000);
  const [byAxis, even] = await Promise.all(
    [LIGHT_HEAD, { max_velocity: 400, max_accel: 5000 }].map(async (motors) => {
      const profile = printerProfile('bedslinger', { motors });
      return compareGcode(profile, sliced, await processed(sliced, profile));
    }),
  );
  expect(byAxis.timeRatio).toBeLessThan(0.95 * even.timeRatio);
  expect(byAxis.after.worst.edge).toBeLessThan(0.5 * byAxis.before.worst.edge);
});

test('on any path, every move would brake within both axes’ limits', async () => {
  const point = fc.tuple(fc.integer({ min: 100, max: 125 }), fc.integer({ min: 100, max: 125 }));
  const accel = fc.integer({ min: 1500, max: 20000 });
  await fc.assert(
    fc.asyncProperty(fc.array(point, { minLength: 2, maxLength: 8 }), accel, accel, async (points, x, y) => {
      const profile = printerProfile('bedslinger', { motors: { max_x_accel: x, max_y_accel: y } });
      const sliced = `${bead(points, 12000)};MESH:a\nG1 X90 Y60\nWIPE\nG1 X50 Y90\n${AGAIN}`;
      for (const { accel, rateX, rateY } of inPlane(await processed(sliced, profile), profile))
        expect(accel * Math.max(Math.abs(rateX) / x, Math.abs(rateY) / y)).toBeLessThan(1 + 1e-9);
    }),
    { numRuns: 30 },
  );
});

test('a curve does not flood the printer with changes of acceleration', async () => {
  const circle = Array.from({ length: 200 }, (_, i) => [
    100 + 4 * Math.cos(i / 5),
    100 + 4 * Math.sin(i / 5),
  ]);
  const output = await processed(bead(circle), printerProfile('bedslinger', { motors: LIGHT_HEAD }));
  expect(output.match(/^SET_VELOCITY_LIMIT/gm).length).toBeLessThan(5);
});

test('nor does short infill', async () => {
  const zigzag = Array.from({ length: 80 }, (_, i) => [(i + 1) & 2 ? 105 : 100, 100 + 0.5 * (i >> 1)]);
  const output = await processed(bead(zigzag), printerProfile('bedslinger', { motors: LIGHT_HEAD }));
  expect(output.match(/^SET_VELOCITY_LIMIT/gm).length).toBeLessThan(8);
});

test("the file's own changes of limit cost the printer nothing, unless a macro of the owner's takes them", async () => {
  const sliced = bead(CORNERS) + `M204 S2000\n${AGAIN}SET_VELOCITY_LIMIT ACCEL=3000\n${AGAIN}`.repeat(5);
  const profile = printerProfile('bedslinger');
  const output = await processed(sliced, profile);
  expect(output.match(/^(SET_VELOCITY_LIMIT|M204)/gm)).toHaveLength(2);
  expect(planText(output, profile).end.settings.limits.accel).toBe(3000);
  const withMacro = printerProfile('bedslinger', { macros: { M204: { motion: 'none' } } });
  expect((await processed(sliced, withMacro)).match(/^M204/gm)).toHaveLength(5);
});

test('a file that asks for more than the motors have catches up on the time that this costs', async () => {
  const profile = printerProfile('sv08', { motors: { max_accel: 4000 } });
  const zigzag = bead(
    Array.from({ length: 240 }, (_, i) => [100 + (i % 2) * 20, 100 + 0.2 * i]),
    18000,
  );
  const secondsAt = async (accel) => {
    const sliced = `SET_VELOCITY_LIMIT ACCEL=${accel} MINIMUM_CRUISE_RATIO=0\n${zigzag}`;
    return (await processedWithNotes(sliced, profile)).summary.outputSeconds;
  };
  // Without that, both would be held to the same part of the ceiling.
  expect((await secondsAt(8000)) / (await secondsAt(4000))).toBeLessThan(0.98);
});

/** The command's highest acceleration, from its positions at the two ends and the middle of a window. */
function peakAccelOver(windowSeconds, text, profile) {
  const STEPS = 20;
  const { moves, seconds } = planText(text, profile);
  const points = [];
  for (let t = 0, i = 0; t < seconds; t += windowSeconds / 2 / STEPS) {
    while (moves[i + 1]?.startSeconds <= t) i++;
    const { move, duration, length, startSeconds } = moves[i];
    const part = moves[i].distanceAt(Math.min(Math.max(t - startSeconds, 0), duration)) / length;
    points.push([move.x + part * move.dx, move.y + part * move.dy]);
  }
  const bend = (k, axis) => points[k][axis] - 2 * points[k + STEPS][axis] + points[k + 2 * STEPS][axis];
  const bends = points.slice(2 * STEPS).map((_, k) => Math.hypot(bend(k, 0), bend(k, 1)));
  return bends.reduce((a, b) => Math.max(a, b)) / (windowSeconds / 2) ** 2;
}

test('corners included, a low ceiling holds over the windows that the manual states', async () => {
  const point = fc.tuple(fc.integer({ min: 100, max: 112 }), fc.integer({ min: 100, max: 112 }));
  await fc.assert(
    fc.asyncProperty(
      fc.array(point, { minLength: 3, maxLength: 6 }),
      fc.constantFrom(1000, 3000),
      async (points, accel) => {
        const profile = printerProfile('sv08', { motors: { max_velocity: 150, max_accel: accel } });
        const output = await processed(bead(points), profile);
        expect(peakAccelOver(0.02, output, profile)).toBeLessThan(1.03 * accel);
        expect(peakAccelOver(0.01, output, profile)).toBeLessThan(1.2 * accel);
      },
    ),
    { numRuns: 10 },
  );
});
