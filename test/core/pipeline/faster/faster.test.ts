import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { processFile } from '../../../../src/files/process-file.js';
import { compareGcode } from '../../../../src/advice/study/compare.js';
import { run } from '../../compensate/extruder/support.js';
import { scratchFolder } from '../../../support/files.js';
import { planText } from '../../../support/gcode.js';
import { firstLinesOf } from '../prints.js';
import { at, faster, gentle, secondsOf, squares } from './prints.js';

const TOWER = squares([2, 2.2, 2.4]);

async function processedFile(sliced, options = {}) {
  const [input, output] = ['in.gcode', 'out.gcode'].map((name, _, __, folder = scratchFolder()) =>
    join(folder, name),
  );
  writeFileSync(input, sliced);
  const summary = await processFile(input, output, { profile: gentle(), faster: true, ...options });
  return { summary, output: readFileSync(output, 'latin1') };
}

test.each(['bedslinger', 'neptune4'])(
  'on %s the print is sooner, and no worse than with the shaper',
  async (name) => {
    const { output, summary } = await faster(TOWER, gentle(name));
    const { before, after, timeRatio } = compareGcode(gentle(name), TOWER, output);
    expect(timeRatio).toBeLessThan(0.92);
    expect(after.worst.edge).toBeLessThan(before.worst.edge);
    expect(after.worst.ripple).toBeLessThan(Math.max(before.worst.ripple, 3));
    expect(summary.faster.shown.accel).toBeGreaterThan(3000);
    expect(summary.outputBytes).toBe(output.length);
  },
);

test('where the shaper leaves no room, outer walls give way and infill does not', async () => {
  const profile = gentle('sv08');
  const sliced = squares(
    [2, 2.2],
    [';TYPE:Outer wall\nM204 S600', ...Array(4).fill(';TYPE:Sparse infill\nM204 S5000')],
  );
  const { shown, hidden } = (await faster(sliced, profile)).summary.faster;
  expect(shown?.accel ?? 0).toBeLessThan(0.7 * hidden.accel);
});

test('the first layer and bridges keep their pace, and no line goes above its feed', async () => {
  const sliced = squares([0.2, 0.4], [';TYPE:Bridge', ';TYPE:Inner wall'], { feed: 7200 });
  const [{ output }, plain] = [await faster(sliced), await run(sliced, gentle())];
  const ratio = (isWanted) => secondsOf(output, isWanted) / secondsOf(plain.output, isWanted);
  expect(ratio(at(0.2))).toBeCloseTo(1, 2);
  expect(ratio((move) => at(0.4)(move) && move.x < 55)).toBeCloseTo(1, 1.5);
  expect(ratio((move) => at(0.4)(move) && move.x > 55)).toBeLessThan(0.93);
  expect(secondsOf(output, (move) => at(0.4)(move) && move.x > 55)).toBeGreaterThan(72 / 120);
});

test('no layer gets shorter than the minimum, and one that is shorter as sliced stays as it is', async () => {
  const sliced = secondsOf(TOWER, at(2.2));
  const secondsWith = async (minLayerSeconds) =>
    secondsOf((await faster(TOWER, gentle(), { minLayerSeconds })).output, at(2.2));
  expect(await secondsWith(0)).toBeLessThan(0.85 * sliced);
  expect((await secondsWith(0.92 * sliced)) / sliced).toBeCloseTo(0.935, 1.5);
  expect((await secondsWith(undefined)) / sliced).toBeCloseTo(1.015, 1.5);
});

test('the file’s own minimum is read ahead from its end, and a stream that cannot says so', async () => {
  const long = squares([2, 2.2, 2.4, 2.6, 2.8], Array(6).fill(''), { feed: 4500 });
  const sliced = `${long}; slow_down_layer_time = 20\n`;
  const { summary } = await processedFile(sliced);
  expect(summary.faster).toMatchObject({ minLayerSeconds: 20, heldLayers: 5 });
  expect(summary.outputSeconds).toBeGreaterThan(summary.slicedSeconds);
  const { warnings } = await faster(sliced, gentle(), { minLayerSeconds: undefined });
  expect(warnings).toEqual([expect.stringContaining('--min-layer-time 20')]);
});

test('time estimates and progress marks follow the new pace', async () => {
  const [slow, fast] = [
    squares([1.4, 1.5, 1.6, 1.7, 1.8, 2], [';TYPE:Bridge', '']),
    squares([2.2, 2.3, 2.4, 2.5, 2.6, 2.7], [';TYPE:Inner wall', '']),
  ];
  const sliced = `;TIME:6000\nM73 P0 R100\n${slow}M73 P50 R50\n${fast}M73 P100 R0\n`;
  const { output, summary } = await processedFile(sliced, { minLayerSeconds: 0 });
  const ratio = summary.outputSeconds / summary.slicedSeconds;
  const [first, middle, last] = [...output.matchAll(/^M73 P(\d+) R(\d+) *$/gm)].map((mark) =>
    mark.slice(1).map(Number),
  );
  expect([first, last]).toEqual([
    [0, Math.round(100 * ratio)],
    [100, 0],
  ]);
  expect(Number(/^;TIME:(\d+)/m.exec(output)[1])).toBe(Math.round(6000 * ratio));
  const { moves, seconds } = planText(output, gentle());
  const markLine = output.split('\n').findIndex((line) => line.startsWith(`M73 P${middle[0]} `));
  const done = moves.find(({ move }) => move.lineNumber > markLine).startSeconds / seconds;
  expect(done).toBeGreaterThan(0.53);
  expect(middle).toEqual([expect.closeTo(100 * done, -0.7), expect.closeTo(100 * ratio * (1 - done), -0.5)]);
});

test('without motors it refuses, and says how to get them', async () => {
  await expect(faster(TOWER, gentle('bedslinger', { motors: undefined }))).rejects.toThrow('unring motors');
});

test('a file that already asks for more than the motors have gets no slower', async () => {
  const profile = gentle('bedslinger', { motors: { max_accel: 2400 } });
  const sliced = firstLinesOf('box', 100);
  const [{ output }, plain] = [await faster(sliced, profile), await run(sliced, profile)];
  expect(planText(output, profile).seconds).toBeLessThanOrEqual(planText(plain.output, profile).seconds);
});
