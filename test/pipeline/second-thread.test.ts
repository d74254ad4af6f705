// These use the build, since a thread cannot load the TypeScript source.
import { readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import fc from 'fast-check';
import { afterEach, expect, test, vi } from 'vitest';
import { UnringError, predictEdges, processFile, processStream } from '../../dist/index.js';
import { START, knownPrinter, square } from '../firmware/prints.js';
import { unring } from '../support/cli.js';
import { fixturePath, printerProfile, scratchFolder } from '../support/files.js';
import { processed, processedWithNotes } from '../support/print-checks.js';
import { inChunks } from '../support/steps.js';
import { generatedPrint } from './generated-prints.js';
import { CORNERS, bead, firstLinesOf, startAt } from './prints.js';

const threadsUsed = vi.spyOn(Worker.prototype, 'postMessage');
const threadsEnded = vi.spyOn(Worker.prototype, 'terminate');
afterEach(() => vi.clearAllMocks());

const ADVANCE = { extruder: { pressure_advance: 0.04, pressure_advance_smooth_time: 0.04 } };
const mode = (frequency) => ({ modes: [{ frequency, damping: 0.05, share: 1 }] });
const SERVO = { mass: 1, force_constant: 10, resistance: 2, viscous_friction: 20 };
const advanced = printerProfile('bedslinger', ADVANCE);
const BUNNY = firstLinesOf('bunny', Infinity);

async function resultOf(sliced, options) {
  const [blocks, warnings] = [[], []];
  const stream = processStream(inChunks(sliced), { ...options, onWarning: (text) => warnings.push(text) });
  let next = await stream.next();
  for (; !next.done; next = await stream.next()) blocks.push(next.value);
  const { excerpts, ...summary } = next.value;
  return { blocks, warnings, summary, edges: predictEdges(options.profile, excerpts, [{ frequency: 1 }]) };
}

async function expectSameInBoth(sliced, options) {
  threadsUsed.mockClear();
  const threaded = await resultOf(sliced, { ...options, secondThread: true });
  expect(threadsUsed).toHaveBeenCalledOnce();
  expect(threaded).toEqual(await resultOf(sliced, options));
  return threaded;
}

test('a print that fills both pipes many times comes out the same', async () => {
  const { summary } = await expectSameInBoth(BUNNY.repeat(8), { profile: advanced });
  expect(summary.outputSeconds).toBeGreaterThan(300);
});

test('any generated print comes out the same, on any printer and with any options', async () => {
  const profiles = [
    advanced,
    printerProfile('neptune4', { motors: undefined }),
    printerProfile('sv08', { ...ADVANCE, motors: { max_x_accel: 12000, max_y_accel: 3000 } }),
    printerProfile('bedslinger', { extruder: { ...ADVANCE.extruder, max_extrude_only_accel: 200 } }),
    printerProfile('bedslinger', { motors: { max_accel: 2500 }, stepper_x: { position_max: 10 } }),
  ];
  const options = fc.record({
    profile: fc.constantFrom(...profiles),
    timeBudgetPercent: fc.constantFrom(0, 5),
    ringFree: fc.boolean(),
    retractDuringTravel: fc.boolean(),
  });
  await fc.assert(
    fc.asyncProperty(generatedPrint, options, async ({ sliced }, chosen) => {
      await expectSameInBoth(sliced, chosen);
    }),
    { numRuns: 40 },
  );
});

test.each([
  [
    'a second toolhead',
    knownPrinter({ other_toolheads: [{ tools: ['T1'], axes: { x: mode(42), y: mode(30) } }] }),
    `${START}${square()}T1\nG1 X100 Y100 F9000\n${square(20)}T0\nG1 X100 Y100\n${square()}`,
  ],
  [
    'a moved origin, at the edge of the bed',
    printerProfile('bedslinger', { stepper_x: { position_max: 150 }, stepper_y: { position_max: 160 } }),
    `SET_GCODE_OFFSET X=20 Y=30\n${bead(CORNERS)}`,
  ],
  [
    'a smooth time that the file changes',
    advanced,
    ['0.04', '0.03', '0.03']
      .map((time) => `SET_PRESSURE_ADVANCE SMOOTH_TIME=${time}\n${bead(CORNERS)}`)
      .join(''),
  ],
  [
    'a travel for servos',
    printerProfile('sv08', { motors: { x: SERVO, y: SERVO } }),
    `${startAt(10, 10)}G1 X90 Y50 F6000\nG1 X99 E.3\n`,
  ],
  ['one long, slow move', advanced, `${startAt(10, 10)}G1 X200 E6 F30\n`],
  [
    'more comments than may be held',
    advanced,
    `${startAt(10, 10)}${`G1 X11 E.03\n;${'-'.repeat(5e5)}\nG1 X10 E.03\n`.repeat(12)}`,
  ],
])('so does %s', async (_, profile, sliced) => {
  expect((await expectSameInBoth(sliced, { profile })).summary.outputSeconds).toBeGreaterThan(0);
});

test('warnings keep their order', async () => {
  const profile = printerProfile('bedslinger', { stepper_x: { position_max: 110 } });
  const { warnings } = await expectSameInBoth(`${bead(CORNERS)}T1\n${bead(CORNERS)}`, { profile });
  expect(warnings.slice(0, 2)).toEqual([
    expect.stringMatching(/goes to X130/),
    expect.stringMatching(/tool other than T0/),
  ]);
});

test('a model that the thread refuses is refused as usual, and leaves no file', async () => {
  const profile = printerProfile('bedslinger', {
    uncertainty: 0,
    axes: { x: { numerator: [-1, 1], denominator: [0.1, 1] }, y: mode(40) },
  });
  const folder = scratchFolder();
  const run = processFile(inChunks(BUNNY), join(folder, 'out.gcode'), { profile, secondThread: true });
  await expect(run).rejects.toThrow(/^No stable inverse/);
  await expect(run).rejects.toBeInstanceOf(UnringError);
  expect(readdirSync(folder)).toEqual([]);
});

test('a run that is dropped, or meets a bad line, ends its thread and spoils no later one', async () => {
  const options = { profile: advanced, secondThread: true };
  const dropped = processStream(inChunks(BUNNY.repeat(4)), options);
  await dropped.next();
  await dropped.return(undefined);
  await expect(resultOf(`${BUNNY}G20\n`, options)).rejects.toThrow(/inches/);
  expect(threadsEnded.mock.contexts).toEqual(expect.arrayContaining(threadsUsed.mock.contexts));
  await expectSameInBoth(bead(CORNERS), { profile: advanced });
});

test('the next run takes over the thread of one that has just finished', async () => {
  for (const profile of [advanced, printerProfile('sv08')])
    await resultOf(bead(CORNERS), { profile, secondThread: true });
  const [first, second] = threadsUsed.mock.contexts;
  expect(second).toBe(first);
});

test('where the thread cannot start, as from the source, the work is done without', async () => {
  const { text } = await processedWithNotes(bead(CORNERS), advanced, { secondThread: true });
  expect(threadsUsed).not.toHaveBeenCalled();
  expect(text).toBe(await processed(bead(CORNERS), advanced));
});

test('only a large file gets a thread unasked, and the command writes the same as for a stream', async () => {
  const [small, large, output] = ['small', 'large', 'out'].map((name) => join(scratchFolder(), name));
  writeFileSync(small, BUNNY);
  writeFileSync(large, BUNNY + `;${'-'.repeat(999)}\n`.repeat(1100));
  await processFile(small, output, { profile: advanced });
  expect(threadsUsed).not.toHaveBeenCalled();
  await processFile(large, output, { profile: advanced });
  expect(threadsUsed).toHaveBeenCalledTimes(availableParallelism() > 1 ? 1 : 0);

  const flags = ['--profile', fixturePath('printers/sv08.json'), '-o', '-'];
  const fromFile = await unring(['process', large, ...flags]);
  const fromStream = await unring(['process', '-', ...flags], { input: readFileSync(large) });
  expect([fromFile.code, fromFile.stdout === fromStream.stdout]).toEqual([0, true]);
});
