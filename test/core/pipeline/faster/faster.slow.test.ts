import fc from 'fast-check';
import { expect, test } from 'vitest';
import { processStream } from '../../../../src/files/process-into.js';
import { compareGcode } from '../../../../src/advice/study/compare.js';
import { peakMotorAccel } from '../../compensate/extruder/support.js';
import { planText } from '../../../support/gcode.js';
import { expectSamePrint, processedWithNotes } from '../../../support/print-checks.js';
import { START, TOOTHED, square } from '../../plan/walls.js';
import { bead, firstLinesOf } from '../prints.js';
import { faster, gentle, squares } from './prints.js';

test('output comes long before the input ends', async () => {
  const layers = Array.from({ length: 400 }, (_, i) => (2 + 0.2 * i).toFixed(1));
  const lines = squares(layers).split(/(?<=\n)/);
  let read = 0;
  async function* input() {
    for (; read < lines.length; read++) yield Buffer.from(lines[read]);
  }
  let seconds = 0;
  for await (const block of processStream(input(), { profile: gentle(), faster: true }))
    if ((seconds += block.seconds) > 5) break;
  expect(read).toBeLessThan(0.2 * lines.length);
});

test('short, fast lines keep the extruder within its limit', async () => {
  const sliced = firstLinesOf('bunny', 450);
  const { output } = await faster(sliced, gentle('sv08'));
  expect(peakMotorAccel(output, gentle())).toBeLessThan(2050);
});

test('any path is the same print, within each axis’s limit and no worse than with the shaper', async () => {
  const point = fc.tuple(fc.integer({ min: 100, max: 140 }), fc.integer({ min: 100, max: 140 }));
  const accel = fc.integer({ min: 5000, max: 25000 });
  const path = fc.uniqueArray(point, { minLength: 4, maxLength: 10, selector: String });
  await fc.assert(
    fc.asyncProperty(
      fc.constantFrom('bedslinger', 'sv08'),
      path,
      accel,
      accel,
      async (name, points, x, y) => {
        const profile = gentle(name, { motors: { max_x_accel: x, max_y_accel: y } });
        const sliced = bead(points, 9000, 5);
        const { output, summary } = await faster(sliced, profile);
        expectSamePrint(sliced, output, profile, summary.slicedSeconds);
        for (const { accel, rateX, rateY } of planText(output, profile).moves)
          expect(accel * Math.max(Math.abs(rateX) / x, Math.abs(rateY) / y)).toBeLessThan(1 + 1e-9);
        const { before, after } = compareGcode(profile, sliced, output);
        expect(after.worst.edge).toBeLessThan(before.worst.edge);
      },
    ),
    { numRuns: 20 },
  );
});

test('a wall steps over a band of belt ripple, except on a layer that needs its time to cool', async () => {
  const profile = gentle('bedslinger', { belt_ripple: TOOTHED.belt_ripple });
  const layer = (z) => square({ z, speed: 200, label: ';TYPE:Sparse infill' }) + square({ z, speed: 70 });
  const run = (minLayerSeconds) =>
    processedWithNotes(START + layer(2) + layer(2.2), profile, { faster: true, minLayerSeconds });
  const [free, cooling] = [(await run(0)).summary, (await run(10)).summary];
  expect(free.walls.mm).toEqual({ asSliced: 240, slower: 0, faster: 240 });
  expect(cooling.walls.mm).toEqual({ asSliced: 480, slower: 0, faster: 0 });
  expect(cooling.outputSeconds).toBeGreaterThanOrEqual(cooling.slicedSeconds);
});
