import fc from 'fast-check';
import { expect, test } from 'vitest';
import { summaryLines } from '../../../src/advice/report/summary.js';
import { assess } from '../../../src/advice/study/assess.js';
import { machineFor, nozzlePath } from '../../../src/core/simulate/nozzle.js';
import { predictEdges } from '../../../src/core/simulate/predict-error.js';
import { STEP_SECONDS } from '../../../src/core/simulate/sampled-motion.js';
import { PRINTERS, printerProfile } from '../../support/files.js';
import { planText } from '../../support/gcode.js';
import { expectSamePrint, processed, processedWithNotes } from '../../support/print-checks.js';
import { endOf } from '../../support/steps.js';
import { gentle, squares } from '../pipeline/faster/prints.js';
import { CORNERS, bead, contourErrors } from '../pipeline/prints.js';

const PLAIN = printerProfile();
const withLostMotion = (profile, x, y = x) => ({
  ...profile,
  axes: { x: { ...profile.axes.x, lost_motion: x }, y: { ...profile.axes.y, lost_motion: y } },
});
const REAL = withLostMotion(PLAIN, 0.03);

function nozzleOf(text, profile) {
  const [x, y] = [[], []];
  let seconds = 0;
  for (const timed of planText(text, profile).moves) {
    const { move, duration, length } = timed;
    for (; seconds < duration; seconds += STEP_SECONDS) {
      x.push(move.x + (move.dx * timed.distanceAt(seconds)) / length);
      y.push(move.y + (move.dy * timed.distanceAt(seconds)) / length);
    }
    seconds -= duration;
  }
  return nozzlePath(machineFor(profile, 0, 1), { x: Float64Array.from(x), y: Float64Array.from(y) });
}

test('friction counts against the shaper, and compensating it takes most of its error away', async () => {
  const sliced = bead(CORNERS, 3000);
  const [unaware, aware] = [await processed(sliced, PLAIN), await processed(sliced, REAL)];
  const [ideal, left] = [PLAIN, REAL].map((printer) => contourErrors(sliced, unaware, printer));
  expect(left.before).toBeGreaterThan(ideal.before + 1);
  expect(contourErrors(sliced, aware, REAL).after).toBeLessThan(0.6 * left.after);
});

test('the worst case allows for friction that was misjudged', async () => {
  const [sliced, profile] = [bead(CORNERS, 3000), { ...withLostMotion(PLAIN, 0.06), uncertainty: 1e-6 }];
  const { summary } = await processedWithNotes(sliced, profile);
  const { nominal, worst } = predictEdges(profile, summary.excerpts).after;
  expect(worst.edge).toBeGreaterThan(nominal.edge + 0.5);
});

test.each([
  [10, 5],
  [30, 20],
  [120, 40],
])('a circle at %d mm/s gains no bump where an axis turns', async (speed, radius) => {
  const count = 60 * radius;
  const at = (i) => [Math.cos, Math.sin].map((f) => 100 + radius * f(0.7 + (2 * Math.PI * i) / count));
  // Finer than slicers write it, so that the polygon itself is round to a µm.
  const sliced = bead(
    Array.from({ length: count / 3 + 1 }, (_, i) => at(3 * i)),
    60 * speed,
  );
  const worstMicrons = (text, printer) => {
    const { x, y } = nozzleOf(text, printer);
    const errors = [...x].map((_, k) => Math.abs(Math.hypot(x[k] - 100, y[k] - 100) - radius));
    return 1000 * Math.max(...errors.slice(errors.length / 10, -errors.length / 10));
  };
  const [unaware, aware] = [await processed(sliced, PLAIN), await processed(sliced, REAL)];
  expect(worstMicrons(aware, REAL)).toBeLessThan(7);
  for (const mm of [0.75 * 0.03, 1.25 * 0.03]) {
    const printer = withLostMotion(PLAIN, mm);
    expect(worstMicrons(aware, printer)).toBeLessThan(0.8 * worstMicrons(unaware, printer));
  }
});

test.each(PRINTERS)('an axis at rest does not chatter on %s, however long the wall', async (name) => {
  const profile = withLostMotion(printerProfile(name), 0.1);
  const points = [
    [100, 20],
    [130, 20],
    [130, 200],
  ];
  const { moves } = planText(await processed(bead(points, 1800), profile), profile);
  // Six seconds, and so across the seams of several chunks.
  const onWall = moves.map(({ move }) => move).filter(({ y, dy }) => y > 30 && y + dy < 195);
  expect(onWall.length).toBeGreaterThan(0);
  expect(onWall.reduce((sum, { dx }) => sum + Math.abs(dx), 0)).toBeLessThan(0.003);
});

test('the head is exactly where the file puts it at a wait, at a macro and at the end', async () => {
  const sliced = `${bead(CORNERS)}G4 P500\nG1 X110.5 Y90.25 E1\nSOME_MACRO\nG90\nG1 X100 Y100 Z1\nG1 X120 Y95 E1\n`;
  const output = await processed(sliced, REAL);
  const endBefore = (line) => endOf(planText(output.slice(0, output.indexOf(line)), REAL).moves.at(-1).move);
  expect(endBefore('G4 P500')).toEqual([100, 104, 1].map((mm) => expect.closeTo(mm, 9)));
  expect(endBefore('SOME_MACRO')).toEqual([110.5, 90.25, 1].map((mm) => expect.closeTo(mm, 9)));
  expectSamePrint(sliced, output, REAL, 0.2);
});

test('any path stays on the bed and within the motors, and ends in place', async () => {
  const BED = { stepper_x: { position_min: 10, position_max: 40 }, stepper_y: { position_max: 30 } };
  const coordinate = (min, max) =>
    fc.oneof(
      fc.constantFrom(min, max),
      fc.integer({ min: 100 * min, max: 100 * max }).map((n) => n / 100),
    );
  const path = fc.array(fc.tuple(coordinate(10, 40), coordinate(0, 30)), { minLength: 2, maxLength: 8 });
  const printers = PRINTERS.map((name) => printerProfile(name, BED));
  await fc.assert(
    fc.asyncProperty(
      fc.constantFrom(...printers),
      path,
      fc.integer({ min: 1500, max: 20000 }),
      fc.integer({ min: 0, max: 100 }),
      async (printer, points, accel, microns) => {
        const motors = { max_velocity: 200, max_accel: accel };
        const profile = withLostMotion({ ...printer, motors }, microns / 1000, 0.03);
        const { moves } = planText(await processed(bead(points, 18000), profile), profile);
        for (const timed of moves) {
          const [x, y] = endOf(timed.move);
          expect(Math.max(10 - x, x - 40, -y, y - 30)).toBeLessThan(1e-9);
          expect(Math.max(timed.cruiseSpeed / 200, timed.accel / accel)).toBeLessThan(1 + 1e-9);
        }
        if (moves.length)
          expect(endOf(moves.at(-1).move)).toEqual([...points.at(-1), 1].map((mm) => expect.closeTo(mm, 9)));
      },
    ),
    { numRuns: 12 },
  );
});

test('weak motors turn the offset round more gently, and the print takes no longer', async () => {
  const weak = printerProfile('bedslinger', { motors: { max_accel: 2000 } });
  const seconds = async (profile) => (await processedWithNotes(bead(CORNERS), profile)).summary.outputSeconds;
  expect(await seconds(withLostMotion(weak, 0.08))).toBeLessThan(1.02 * (await seconds(weak)));
});

test('the summary says when it counts friction', async () => {
  const linesFor = async (profile) => {
    const { summary } = await processedWithNotes(bead(CORNERS), profile);
    return summaryLines(summary, { profile }, assess(profile, summary)).join('\n');
  };
  expect(await linesFor(REAL)).toMatch(/^Friction +X 30 µm and Y 30 µm of lost motion/m);
  expect(await linesFor(PLAIN)).not.toMatch(/^Friction/m);
});

test('no lost motion changes nothing, and that of a loose part only draws a warning', async () => {
  const plain = await processed(bead(CORNERS), PLAIN);
  expect(await processed(bead(CORNERS), withLostMotion(PLAIN, 0))).toBe(plain);
  const { text, warnings } = await processedWithNotes(bead(CORNERS), withLostMotion(PLAIN, 0, 0.25));
  expect(text).toBe(plain);
  expect(warnings).toContainEqual(expect.stringMatching(/^Y has 0.25 mm of lost motion.*loose part/));
});

test('--faster keeps the quality of the shaper on a printer with friction', async () => {
  const profile = withLostMotion(gentle(), 0.03);
  const sliced = squares([2, 2.2, 2.4]);
  const { text, summary } = await processedWithNotes(sliced, profile, { faster: true, minLayerSeconds: 0 });
  const { before, after } = predictEdges(profile, summary.excerpts);
  expect(summary.outputSeconds).toBeLessThan(0.92 * summary.slicedSeconds);
  expect(after.worst.edge).toBeLessThan(before.worst.edge);
  expect(endOf(planText(text, profile).moves.at(-1).move)[1]).toBeCloseTo(50, 9);
});

test('a start in mid-file gives the same moves as a print that rested there', async () => {
  // Slow enough that the first stroke leaves the print no later than it can afford.
  const lines = bead(CORNERS, 4800).split('\n');
  const [head, rest] = [lines.slice(0, 6).join('\n') + '\n', lines.slice(6).join('\n')];
  const printer = { ...planText(head, REAL).end, position: { x: 130, y: 130, z: 1 } };
  const start = { lineNumber: 7, inputStart: head.length, printer };
  const whole = await processed(`${head}M400\n${rest}`, REAL);
  const { text } = await processedWithNotes(rest, REAL, { start });
  const points = (output) => output.match(/(?<=^G1 )(?:[XY][\d.]+ ?)+/gm).slice(1);
  expect(points(text).length).toBeGreaterThan(100);
  expect(points(text)).toEqual(points(whole.slice(whole.indexOf('M400'))));
});
