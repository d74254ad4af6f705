import { Readable } from 'node:stream';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { processStream } from '../../../src/files/process-into.js';
import { printerProfile } from '../../support/files.js';
import { processed, processedWithNotes } from '../../support/print-checks.js';
import { firstLinesOf, startAt } from './prints.js';

const profile = printerProfile();

async function blocksOf(chunks) {
  const blocks = [];
  const input = (async function* () {
    yield* chunks.map((chunk) => Buffer.from(chunk, 'latin1'));
  })();
  for await (const block of processStream(input, { profile })) blocks.push(block);
  return blocks;
}

test('an endless spiral is read only a few seconds ahead of the output, and closed with it', async () => {
  let [secondsRead, isClosed] = [0, false];
  async function* spiral() {
    try {
      yield Buffer.from(startAt(120, 100));
      for (let i = 1; ; i++, secondsRead += 0.01) {
        const [x, y, z] = [100 + 20 * Math.cos(i / 20), 100 + 20 * Math.sin(i / 20), 1 + i / 1000];
        yield Buffer.from(`G1 X${x.toFixed(3)} Y${y.toFixed(3)} Z${z.toFixed(3)} E.03\n`);
      }
    } finally {
      isClosed = true;
    }
  }
  let secondsWritten = 0;
  for await (const { seconds } of processStream(spiral(), { profile })) {
    expect(secondsRead - (secondsWritten += seconds)).toBeLessThan(5);
    if (secondsWritten > 30) break;
  }
  expect(isClosed).toBe(true);
});

test('the output does not depend on how the input is cut into chunks', async () => {
  const sliced = firstLinesOf('box', 60);
  const whole = await processed(sliced, profile);
  await fc.assert(
    fc.asyncProperty(fc.integer({ min: 1, max: 300 }), async (size) => {
      const blocks = await blocksOf(sliced.match(new RegExp(`[^]{1,${size}}`, 'g')));
      expect(blocks.map(({ text }) => text).join('')).toBe(whole);
    }),
    { numRuns: 5 },
  );
});

test('a processed file comes through unchanged, in blocks that add up to the same time', async () => {
  const first = await blocksOf([firstLinesOf('box', 60)]);
  const text = first.map((block) => block.text).join('');
  const second = await blocksOf([text]);
  const seconds = (blocks) => blocks.reduce((sum, block) => sum + block.seconds, 0);
  expect(second.map((block) => block.text).join('')).toBe(text);
  expect(seconds(second) / seconds(first)).toBeCloseTo(1, 2);
  expect(second.length).toBeGreaterThan(10);
});

test('the option secondThread is accepted, and changes nothing', async () => {
  const sliced = firstLinesOf('box', 60);
  const { text } = await processedWithNotes(sliced, profile, { secondThread: true });
  expect(text).toBe(await processed(sliced, profile));
});

test('lines are not held without bound while the head never rests', async () => {
  const comment = `;${'-'.repeat(5e5)}\n`;
  let read = 0;
  async function* endless() {
    yield Buffer.from(startAt(10, 10));
    for (; read < 100; read++) yield Buffer.from(`G1 X${10 + (read + 1) / 100} E.0003\n${comment}`);
  }
  for await (const { text } of processStream(endless(), { profile })) if (text.includes(comment)) break;
  expect(read).toBeLessThan(12);
});

test('a model with no stable inverse is refused before any output, and the input is closed', async () => {
  const x = { numerator: [-1, 1], denominator: [0.1, 1] };
  const unstable = printerProfile('bedslinger', { uncertainty: 0, axes: { ...profile.axes, x } });
  const input = Readable.from([Buffer.from(firstLinesOf('box', 60))]);
  await expect(processStream(input, { profile: unstable }).next()).rejects.toThrow(/^No stable inverse/);
  expect(input.destroyed).toBe(true);
});
