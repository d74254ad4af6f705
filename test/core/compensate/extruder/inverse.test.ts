import fc from 'fast-check';
import { expect, test } from 'vitest';
import { compareGcode } from '../../../../src/advice/study/compare.js';
import { CORNERS, bead, firstLinesOf, startAt } from '../../pipeline/prints.js';
import { planText } from '../../../support/gcode.js';
import { expectSamePrint } from '../../../support/print-checks.js';
import { lineTotals, peakMotorAccel, run, withAdvance } from './support.js';

const BOX = firstLinesOf('box', 62);

test('the edge error is under a quarter of the shaper’s, and without the inverse it is no better', async () => {
  const profile = withAdvance(0.04);
  const { output } = await run(BOX, profile);
  const { before, after } = compareGcode(profile, BOX, output);
  expect(after.worst.edge).toBeLessThan(0.25 * before.worst.edge);
  expect(after.nominal.width).toBeLessThan(1.5);
  expectSamePrint(BOX, output, profile);
  const plain = compareGcode(profile, BOX, (await run(BOX, profile, { extruderInverse: false })).output);
  expect(plain.after.worst.edge).toBeGreaterThan(0.9 * before.worst.edge);
});

test('the plastic follows the predicted nozzle, which under a wide uncertainty is far from its target', async () => {
  const profile = withAdvance(0.04, {}, 'bedslinger', { uncertainty: 0.25 });
  const { after } = compareGcode(profile, BOX, (await run(BOX, profile)).output);
  expect(after.nominal.width).toBeLessThan(3.7);
});

test('a Bowden advance keeps its smooth time, asks no more of the motor than the sliced file, and still gains', async () => {
  const profile = withAdvance(0.6);
  const { output } = await run(BOX, profile);
  expect(output).not.toContain('SMOOTH_TIME');
  expect(peakMotorAccel(output, profile)).toBeLessThan(peakMotorAccel(BOX, profile));
  const { before, after } = compareGcode(profile, BOX, output);
  expect(after.worst.edge).toBeLessThan(0.7 * before.worst.edge);
});

test('the filament does not disturb the timing', async () => {
  const profile = withAdvance(0.04);
  const sliced = bead(CORNERS);
  const { output } = await run(sliced, profile);
  const carefree = withAdvance(0.04, { instantaneous_corner_velocity: 1000 });
  expect(planText(output, profile).seconds - planText(output, carefree).seconds).toBeLessThan(2e-4);
});

test('a line longer than a chunk has no mark where the chunks meet', async () => {
  const profile = withAdvance(0.04);
  const sliced = bead(Array(6).fill(CORNERS).flat());
  const once = compareGcode(profile, bead(CORNERS), (await run(bead(CORNERS), profile)).output).after;
  const { after } = compareGcode(profile, sliced, (await run(sliced, profile)).output);
  expect(after.nominal.width).toBeLessThan(1.3 * once.nominal.width);
});

test('any lines get their own filament, never backwards, and within the motor’s limit', async () => {
  const point = fc.tuple(fc.integer({ min: 1000, max: 1250 }), fc.integer({ min: 1000, max: 1250 }));
  const line = fc.record({
    points: fc.array(point, { minLength: 1, maxLength: 4 }),
    feed: fc.integer({ min: 1800, max: 15000 }),
    retracts: fc.boolean(),
    advanceFactor: fc.constantFrom(1, 1, 0.7, 1.2),
  });
  const printer = fc.record({
    advance: fc.constantFrom(0.015, 0.04, 0.1, 0.6),
    smooth: fc.constantFrom(0.02, 0.04, 0.08),
    accel: fc.constantFrom(800, 2000, 5000),
    flow: fc.constantFrom(100, 130),
  });
  await fc.assert(
    fc.asyncProperty(
      fc.array(line, { minLength: 1, maxLength: 3 }),
      printer,
      async (lines, { advance, smooth, accel, flow }) => {
        const profile = withAdvance(advance, {
          pressure_advance_smooth_time: smooth,
          max_extrude_only_accel: accel,
        });
        let sliced = `${startAt(60, 60)}M221 S${flow}\n`;
        for (const { points, feed, retracts, advanceFactor } of lines) {
          let [x, y] = [95, 95];
          sliced += retracts ? 'G1 E-.8 F2400\nG1 X95 Y95 F12000\nG1 E.8 F2400\n' : 'G1 X95 Y95 F12000\n';
          for (const [toX, toY] of points.map((to) => to.map((tenths) => tenths / 10))) {
            sliced += `G1 X${toX} Y${toY} E${(0.033 * Math.hypot(toX - x, toY - y)).toFixed(5)} F${feed}\n`;
            sliced += `SET_PRESSURE_ADVANCE ADVANCE=${(advance * advanceFactor).toFixed(4)}\n`;
            [x, y] = [toX, toY];
          }
        }
        const { output } = await run(sliced, profile);
        const inPlane = (text) => text.replace(/^G1 E.*\n/gm, '');
        expect(inPlane(output)).not.toMatch(/ E-/);
        expect(lineTotals(inPlane(output), profile)).toEqual(
          lineTotals(inPlane(sliced), profile).map((mm) => expect.closeTo(mm, 3)),
        );
        expect(peakMotorAccel(output, profile)).toBeLessThan(
          1.05 * Math.max(accel, peakMotorAccel(sliced, profile)),
        );
      },
    ),
    { numRuns: 25 },
  );
});

test('fat, short lines are slowed, since no sharing of their filament would keep the motor’s limit', async () => {
  const profile = withAdvance(0.04, { instantaneous_corner_velocity: 3 });
  const dashes = [1, 1.5, 2, 3].map((mm, i) => `G1 X${100 + 10 * i} Y100\nG1 Y${100 + mm} E${0.2 * mm}\n`);
  const sliced = `${startAt(90, 100)}G1 F12000\n${dashes.join('')}G1 X150\n`;
  const { output } = await run(sliced, profile);
  expect(peakMotorAccel(output, profile)).toBeLessThan(peakMotorAccel(sliced, profile));
});

test('zigzags keep the motor’s limit too, though Klipper brakes at each turn', async () => {
  const zigzag = fc.record({
    printer: fc.constantFrom('sv08', 'neptune4', 'bedslinger'),
    mm: fc.constantFrom(0.3, 0.5, 1, 2, 3),
    degrees: fc.constantFrom(180, 170, 150, 90),
    perMm: fc.constantFrom(0.033, 0.06),
    feed: fc.constantFrom(1800, 9000, 15000),
    limits: fc.constantFrom([3000, 800], [14000, 800], [14000, 2000]),
  });
  const examples = [
    { printer: 'sv08', mm: 2, degrees: 180, perMm: 0.033, feed: 15000, limits: [14000, 2000] },
    { printer: 'neptune4', mm: 3, degrees: 170, perMm: 0.06, feed: 15000, limits: [14000, 2000] },
    { printer: 'sv08', mm: 0.3, degrees: 180, perMm: 0.06, feed: 1800, limits: [3000, 800] },
    { printer: 'sv08', mm: 0.5, degrees: 180, perMm: 0.06, feed: 15000, limits: [3000, 800] },
  ];
  await fc.assert(
    fc.asyncProperty(zigzag, async ({ printer, mm, degrees, perMm, feed, limits: [motorLimits, accel] }) => {
      const motors = { max_velocity: 400, max_accel: motorLimits };
      const profile = withAdvance(0.04, { max_extrude_only_accel: accel }, printer, { motors });
      let sliced = `${startAt(100, 100)}M204 S20000\n`;
      for (let i = 0, x = 100, y = 100; i < 10; i++) {
        const heading = ((i % 2) * degrees * Math.PI) / 180;
        [x, y] = [x + mm * Math.cos(heading), y + mm * Math.sin(heading)];
        sliced += `G1 X${x.toFixed(3)} Y${y.toFixed(3)} E${(perMm * mm).toFixed(5)} F${feed}\n`;
      }
      const { output } = await run(sliced, profile);
      expect(peakMotorAccel(output, profile)).toBeLessThan(
        1.05 * Math.max(accel, peakMotorAccel(sliced, profile)),
      );
    }),
    { numRuns: 12, examples: examples.map((example) => [example]) },
  );
});
