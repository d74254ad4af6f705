import fc from 'fast-check';
import { expect, test } from 'vitest';
import { BusiestSecond } from '../../../src/core/plan/busiest-second.js';
import { OutputBuffer } from '../../../src/core/emit/text/output-buffer.js';
import { processInto } from '../../../src/files/process-into.js';
import { CORNERS, bead, contourErrors, firstLinesOf, startAt } from '../pipeline/prints.js';
import { printerProfile } from '../../support/files.js';
import { planText } from '../../support/gcode.js';
import { expectSamePrint, processed } from '../../support/print-checks.js';
import { inChunks } from '../../support/steps.js';

const profile = printerProfile();
const total = (moves, amount) => moves.reduce((sum, { move }) => sum + amount(move), 0);

test('a word reads back as its value, in plain decimals', () => {
  // Round numbers have zeros to leave out.
  const round = fc
    .tuple(fc.integer({ min: -1999, max: 1999 }), fc.nat(6))
    .map(([n, zeros]) => n * 10 ** zeros);
  fc.assert(
    fc.property(fc.oneof(fc.integer({ min: -2e9, max: 2e9 }), round), fc.nat(6), (units, decimals) => {
      const output = new OutputBuffer();
      output.word('X'.charCodeAt(0), units, decimals);
      output.cut();
      const { text } = output.take()[0];
      expect(text).toMatch(/^ X(0|-?([1-9]\d*)?(\.\d*[1-9])?)$/);
      expect(Number(text.slice(2))).toBe(units / 10 ** decimals);
    }),
  );
  expect(() => new OutputBuffer().word(88, NaN, 3)).toThrow(/NaN/);
});

test('words are still written after a line that outgrows the buffer', () => {
  const output = new OutputBuffer();
  output.line(`;${'x'.repeat(200_000)}`);
  output.word('X'.charCodeAt(0), 1250, 3);
  output.cut();
  expect(output.take().at(-1).text).toBe(' X1.25');
});

test('the busiest second is the most starts in any one second', () => {
  fc.assert(
    fc.property(fc.array(fc.integer({ min: 0, max: 400 }), { minLength: 1, size: 'large' }), (ticks) => {
      const starts = ticks.sort((a, b) => a - b).map((tick) => tick / 64);
      const counter = new BusiestSecond();
      starts.forEach((start) => counter.count(start));
      const within = (from) => starts.filter((start) => start >= from && start <= from + 1).length;
      expect(counter.moves).toBe(Math.max(...starts.map(within)));
    }),
  );
});

test("the summary's time and size are those of the output as Klipper plans it", async () => {
  let text = '';
  const summary = await processInto(inChunks(firstLinesOf('symbol', 600)), async (bytes) => (text += bytes), {
    profile,
  });
  expect(summary.outputBytes).toBe(text.length);
  expect(summary.outputSeconds / planText(text, profile).seconds).toBeCloseTo(1, 2);
  expect(summary.busiestSecond).toBeLessThanOrEqual(350);
});

test('a long straight becomes a few moves', async () => {
  const { moves } = planText(
    await processed(
      bead(
        [
          [10, 10],
          [200, 150],
        ],
        3000,
      ),
      profile,
    ),
    profile,
  );
  expect(moves.filter(({ startSeconds }) => startSeconds > 0.4 && startSeconds < 4.3).length).toBeLessThan(6);
});

test("filament follows the sliced path's progress, slow or fast", async () => {
  const sliced = `${startAt(50, 50)}G1 X70 E1 F1200\nG1 X90 E.2 F9000\nG1 X110 E2 F3000\n`;
  const due = (x) =>
    [1, 0.2, 2].reduce((sum, mm, i) => sum + mm * Math.min(Math.max((x - 50) / 20 - i, 0), 1), 0);
  let extruded = 0;
  for (const { move } of planText(await processed(sliced, profile), profile).moves) {
    extruded += move.extrusion;
    expect(Math.abs(extruded - due(move.x + move.dx))).toBeLessThan(0.015);
  }
  expect(extruded).toBeCloseTo(3.2, 9);
});

test('X and Y stand on the sliced position for retractions and Z-hops, and a wipe pulls all its filament', async () => {
  const hop =
    'G1 X104 E-.5 F4800\nG1 E-.3 F2400\nG1 Z1.4 F900\nG1 X120.1234 Y90 F18000\nG1 Z1\nG1 E.8 F2400\nG1 X130 E.3\n';
  const sliced = bead(CORNERS) + hop;
  const output = await processed(sliced, profile);
  const [before, after] = [sliced, output].map((text) => planText(text, profile).moves);
  const atRest = (moves) =>
    moves
      .filter(({ move }) => !move.dx && !move.dy)
      .map(({ move }) => [move.x, move.y, move.dz, move.extrusion, move.speed]);
  expect(atRest(after)).toEqual(atRest(before).map((row) => row.map((value) => expect.closeTo(value, 6))));
  expect(total(after, (move) => Math.min(move.extrusion, 0))).toBeCloseTo(-0.8, 9);
  expect(
    after.filter(({ move }) => move.dz).map(({ move }) => move.settings.limits.squareCornerVelocity),
  ).toEqual([5, 5]);
  expectSamePrint(sliced, output, profile);
});

test('the input shaper is off for every compensated move and back at the end', async () => {
  const { moves, end } = planText(await processed(bead(CORNERS), profile), profile);
  expect(moves.every(({ move }) => Object.values(move.settings.shaper).every((hz) => hz === 0))).toBe(true);
  expect(end.settings.shaper).toEqual({ SHAPER_FREQ_X: 54, SHAPER_FREQ_Y: 32.5 });
});

test('a printer with no input shaper is never told about one', async () => {
  const output = await processed(bead(CORNERS), printerProfile('bedslinger', { input_shaper: undefined }));
  expect(output).not.toContain('SHAPER');
});

test('no move crawls, however soft the machine and ragged the path', async () => {
  const wiggle = fc.tuple(fc.integer({ min: -900, max: 900 }), fc.integer({ min: -900, max: 900 }));
  await fc.assert(
    fc.asyncProperty(
      fc.integer({ min: 12, max: 40 }),
      fc.array(wiggle, { minLength: 20, maxLength: 60 }),
      async (hz, wiggles) => {
        const axis = { modes: [{ frequency: hz, damping: 0.1, share: 1 }] };
        const soft = printerProfile('bedslinger', { axes: { x: axis, y: axis } });
        const sliced = bead(
          wiggles.map(([dx, dy], i) => [100 + dx / 1000, 100 + i + (i % 3 ? dy / 300 : 0)]),
        );
        const { moves } = planText(await processed(sliced, soft), soft);
        expect(Math.max(...moves.map(({ duration }) => duration))).toBeLessThan(0.1);
      },
    ),
    { numRuns: 15 },
  );
});

test('a fast curve keeps its timing where braking would take many moves', async () => {
  const gentle = printerProfile('bedslinger', { motors: { max_accel: 2000 } });
  const sliced = bead(
    Array.from({ length: 500 }, (_, i) => [100 + 30 * Math.cos(i / 32), 100 + 30 * Math.sin(i / 32)]),
  );
  const { before, after } = contourErrors(sliced, await processed(sliced, gentle), gentle);
  expect(after).toBeLessThan(0.3 * before);
});

test('a line over the extrusion limit keeps its own filament, with a warning', async () => {
  const sliced = `${startAt(100, 100)}G1 X200 E50 F6000\nG1 Y150 F9000\nG1 X100 E3 F3000\n`;
  let text = '';
  const warnings = [];
  await processInto(inChunks(sliced), async (bytes) => (text += bytes), {
    profile,
    onWarning: (message) => warnings.push(message),
  });
  const onTravel = planText(text, profile).moves.filter(({ move }) => move.y > 101 && move.y < 149);
  expect(total(onTravel, (move) => move.extrusion)).toBe(0);
  expect(warnings).toContainEqual(expect.stringMatching(/^Line 5 .*max_extrude_cross_section/));
});

test('a print of many wipes stays within 5% of its time', async () => {
  const lap = (_, i) => `G1 X120 E.6 F6000\nG1 X119 E-.8\nG1 X100 Y${101 + i} F15000\nG1 E.8 F2400\n`;
  const sliced = startAt(100, 100) + Array.from({ length: 30 }, lap).join('');
  expectSamePrint(sliced, await processed(sliced, profile), profile);
});
