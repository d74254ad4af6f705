import fc from 'fast-check';
import { expect, test } from 'vitest';
import { GcodeReader } from '../../../src/core/gcode/reader.js';
import { Pipeline } from '../../../src/core/pipeline.js';
import { processStream } from '../../../src/index.js';
import { printerProfile } from '../../support/files.js';
import { planText } from '../../support/gcode.js';
import { processed } from '../../support/print-checks.js';
import { endOf, inChunks } from '../../support/steps.js';
import { generatedPrint } from './generated-prints.js';
import { CORNERS, bead, firstLinesOf, startAt } from './prints.js';

const profile = printerProfile('bedslinger', {
  extruder: { pressure_advance: 0.04, pressure_advance_smooth_time: 0.04 },
});
const movesOf = (items) => [...items].filter(({ kind }) => kind === 'move');
const filamentOf = (moves) => moves.reduce((sum, { move }) => sum + move.extrusion, 0);

async function blocksOf(text, options) {
  const blocks = [];
  for await (const block of processStream(inChunks(text), { profile, ...options })) blocks.push(block);
  return blocks;
}

/** The printer as it is once the sliced file has run up to the line with this index. */
function startOf(lines, index) {
  const reader = new GcodeReader(profile);
  const [x, y, z] = endOf(movesOf(reader.read(lines.slice(0, index))).at(-1).move);
  const inputStart = lines.slice(0, index).join('\n').length + 1;
  return { lineNumber: index + 1, inputStart, printer: { ...reader.modalState, position: { x, y, z } } };
}

test('the numbers are those of the text', async () => {
  await fc.assert(
    fc.asyncProperty(generatedPrint, async ({ sliced }) => {
      const numbers = [...new Pipeline({ profile }).moves(sliced.split('\n'), true)]
        .flatMap((item) => (item.kind === 'move' ? [item.move] : (item.line?.presumedMoves ?? [])))
        .filter((move) => move.dx || move.dy);
      const written = planText(await processed(sliced, profile), profile)
        .moves.map(({ move }) => move)
        .filter((move) => move.dx || move.dy);
      const row = (move) => [...endOf(move), move.extrusion, move.speed];
      expect(written.map(row)).toEqual(
        numbers.map((move) => row(move).map((value) => expect.closeTo(value, 4))),
      );
    }),
    { numRuns: 8 },
  );
});

test.each([
  ['plain', (text) => text],
  ['with a byte-order mark and CRLF', (text) => `\xef\xbb\xbf${text.replaceAll('\n', '\r\n')}`],
])('the blocks of a file (%s) stand for all its bytes, each once and in whole lines', async (_, saved) => {
  const sliced = saved(firstLinesOf('box', 60));
  for (const text of [sliced, await processed(sliced, profile)]) {
    const blocks = await blocksOf(text);
    expect(blocks.map(({ inputStart }) => inputStart)).toEqual([
      0,
      ...blocks.slice(0, -1).map((block) => block.inputEnd),
    ]);
    expect(blocks.at(-1).inputEnd).toBe(text.length);
    for (const { inputLine, inputEnd } of blocks)
      expect(text.slice(0, inputEnd).split('\n')).toHaveLength(inputLine + 1);
  }
});

test('each output move knows the bytes of the sliced line that it is part of', () => {
  const text = bead(CORNERS);
  for (const { move, sliced } of movesOf(new Pipeline({ profile }).moves(text.split('\n'), true))) {
    const [x, y] = endOf(sliced);
    expect(text.slice(move.inputStart, move.inputEnd)).toMatch(new RegExp(`^G1 X${x}(\\.0*)? Y${y}.*\\n$`));
  }
});

test('from any line, it lays the rest of the filament and ends where the file does', () => {
  const lines = firstLinesOf('box', 70).split('\n');
  const whole = movesOf(new GcodeReader(profile).read(lines, true));
  fc.assert(
    fc.property(fc.integer({ min: whole[1].move.lineNumber, max: whole.at(-2).move.lineNumber }), (index) => {
      const start = startOf(lines, index);
      const sent = movesOf(new Pipeline({ profile, start }).moves(lines.slice(index), true));
      const rest = whole.filter(({ move }) => move.lineNumber > index);
      expect(filamentOf(sent)).toBeCloseTo(filamentOf(rest), 4);
      expect(endOf(sent.at(-1).move)).toEqual(endOf(rest.at(-1).move).map((mm) => expect.closeTo(mm, 6)));
      expect([sent[0].move.x, sent[0].move.y]).toEqual([rest[0].move.x, rest[0].move.y]);
      expect(sent[0].move.inputStart).toBeGreaterThanOrEqual(start.inputStart);
    }),
    { numRuns: 8 },
  );
});

test("it goes by the printer's modes, factors, limits and advance, and not by the profile's", async () => {
  const state = 'M82\nG92 E7\nM220 S50\nM204 S900\nSET_PRESSURE_ADVANCE ADVANCE=0.06 SMOOTH_TIME=0.03\n';
  const [before, rest] = [`${startAt(100, 100)}${state}G1 X101 F6000\n`, 'G1 X140 E8\nG1 Y140 E9\n'];
  const start = startOf(before.split('\n'), before.split('\n').length - 1);
  const blocks = await blocksOf(rest, { start });
  const { moves, end } = planText(before + blocks.map(({ text }) => text).join(''), profile);
  const sent = moves.filter(({ move }) => move.extrusion);
  expect(filamentOf(sent)).toBeCloseTo(2, 5);
  expect(Math.max(...sent.map(({ cruiseSpeed }) => cruiseSpeed)) / 50).toBeCloseTo(1, 1);
  expect(end).toEqual(planText(before + rest, profile).end);
  expect([blocks[0].inputStart, blocks.at(-1).inputEnd]).toEqual([before.length, (before + rest).length]);
});

test('after a macro it goes on from what the printer says', () => {
  const pipeline = new Pipeline({ profile });
  const upToMacro = [...pipeline.moves([...bead(CORNERS).trim().split('\n'), 'PARK'])];
  expect(upToMacro.at(-1).text).toBe('PARK');
  const { modalState } = pipeline.reader;
  const settings = { ...modalState.settings, speedFactor: 0.25 };
  pipeline.reader.adopt({ ...modalState, settings, position: { x: 10, y: 20, z: 1 } });
  const sent = movesOf(pipeline.moves(['G1 X90 E2 F6000'], true));
  expect(sent.every(({ move, isCompensated }) => isCompensated && move.y === 20)).toBe(true);
  expect(sent.reduce((sum, { seconds }) => sum + seconds, 0)).toBeCloseTo(80 / 25, 0);
  expect(sent[0].move.x).toBe(10);
});

test("it keeps to the bed in the machine's coordinates, when it starts after the file has moved its origin", () => {
  const onBed = printerProfile('bedslinger', { stepper_x: { position_min: 0, position_max: 120 } });
  const lines = `${startAt(100, 100)}G92 X0\nG1 X1 F6000\nG1 X20 E1\nG1 Y140 E1`.split('\n');
  const start = startOf(lines, lines.length - 2);
  const pipeline = new Pipeline({ profile: onBed, start });
  const sent = movesOf(pipeline.moves([...lines.slice(-2), 'G92 Y0', 'G1 X0 E1'], true));
  expect(pipeline.reader.modalState.settings.originX).toBe(100);
  expect(Math.max(...sent.map(({ move }) => endOf(move)[0]))).toBeLessThanOrEqual(20);
});
