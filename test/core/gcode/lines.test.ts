import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { inspectHead } from '../../../src/core/gcode/head.js';
import { BEGIN_MACRO, PROCESSED_BANNER } from '../../../src/core/gcode/markers.js';
import { inChunks, linesOf } from '../../support/steps.js';

const LINES = ['; 215 °C 🙂', 'G90', '', 'G1 X1 Y2 ; go', '; done'];
const TEXT = LINES.join('\n') + '\n';
const AS_UTF8 = LINES.map((line) => Buffer.from(line).toString('latin1'));

describe('decoding', () => {
  const savedAs = {
    'UTF-8': Buffer.from(TEXT),
    'a byte-order mark': Buffer.from('\ufeff' + TEXT),
    'a second byte-order mark where two files were joined': Buffer.from(
      '\ufeff' + TEXT.replace('G1', '\ufeffG1'),
    ),
    'UTF-16': Buffer.from('\ufeff' + TEXT, 'utf16le'),
    'UTF-16 with no mark': Buffer.from(TEXT, 'utf16le'),
    'big-endian UTF-16': Buffer.from('\ufeff' + TEXT, 'utf16le').swap16(),
    'no final newline': Buffer.from(TEXT.trimEnd()),
    'lone carriage returns': Buffer.from(LINES.join('\r')),
  };
  test.each(Object.keys(savedAs))('%s gives the same lines in chunks of any size', async (form) => {
    for (const size of [1, 2, 3, 7, 1000]) expect(await linesOf(savedAs[form], size)).toEqual(AS_UTF8);
  });

  test('carriage returns before a line feed and legacy code pages stay byte for byte', async () => {
    const lines = ['; 215 \xb0C\r', 'G1 X1\r\r', '; \x85\xa0\xff\0', 'G1 X2\r'];
    for (const size of [1, 1000]) expect(await linesOf(lines.join('\n') + '\n', size)).toEqual(lines);
  });

  test('where the chunks end never changes the lines', async () => {
    const piece = fc.constantFrom('\r', '\n', '\r\n', 'G1 X1', ';', ' ', '\xef\xbb\xbf', '\xe9');
    await fc.assert(
      fc.asyncProperty(
        fc.array(piece, { maxLength: 30 }),
        fc.integer({ min: 1, max: 9 }),
        async (pieces, size) => {
          const text = 'G1 X0\n' + pieces.join('');
          expect(await linesOf(text, size)).toEqual(await linesOf(text));
        },
      ),
      { numRuns: 300 },
    );
  });
});

describe('refusals', () => {
  test.each([
    ['an empty file', '', /is empty\. Export/],
    ['a blank file', '\xef\xbb\xbf \r\n\n', /is empty/],
    ['binary G-code', 'GCDE\x01\0\0\0\x01\0', /binary G-code\. Turn off/],
    ['a 3MF', 'PK\x03\x04\x14\0\0\0', /3MF.*Export plain G-code/],
    ['a gzip file', gzipSync('G1 X1\n'), /gzip\. Unpack/],
    ['a picture', '\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\x20\0\0\0\x20', /not a text file/],
    ['a model', 'solid cube\nfacet normal 0 0 1\nendsolid\n', /no G0 or G1 move/],
    [
      'an endless header',
      '; nothing but a comment of some length, and then another\n'.repeat(2e5),
      /first 8 MiB/,
    ],
    [
      'an endless line',
      'G1 X1\n;' + 'x'.repeat(2 ** 20),
      /line 2 \(;x{59}\.\.\.\): longer than the limit of 1 MiB/,
    ],
    ["Ultimaker's dialect", ';FLAVOR:UltiGCode\r\nG1 X1\n', /line 1 .*other firmware\. Set/],
    ['volumetric Marlin', ';FLAVOR:Marlin(Volumetric)\nG1 X1\n', /other firmware/],
    ["MakerBot's dialect", 'G1 X1\n; gcode_flavor = sailfish\n', /line 2 .*other firmware/],
    ['a file that is partly processed', `G1 X1\n${PROCESSED_BANNER} 1.0\n`, /line 2 .*processed before/],
  ])('%s is refused with the remedy', async (_, content, message) => {
    await expect(linesOf(content)).rejects.toThrow(message);
  });

  test.each([';FLAVOR:Marlin', ';FLAVOR:RepRap', '; gcode_flavor = marlin2'])(
    '%s is no proof',
    async (line) => {
      expect(await linesOf(`${line}\nG1 X1\n`)).toEqual([line, 'G1 X1']);
    },
  );
});

describe('the head of a stream', () => {
  test.each([
    ['a sliced file', `M117 ${PROCESSED_BANNER}\nG1 X1\n`, false],
    ['a processed file', `${PROCESSED_BANNER} 0.1.0\nG1 X1\n`, true],
    ['one that another program has added to', `; mine\nM73 P0\n${PROCESSED_BANNER} 0.1.0\r\nG1 X1`, true],
    ['one stripped of comments', `${BEGIN_MACRO}\nG1 X1\nG1 X2\n`, true],
  ])('tells whether %s was processed, and gives every byte back', async (_, text, processed) => {
    const { alreadyProcessed, bytes } = await inspectHead(inChunks(text, 3));
    let replayed = '';
    for await (const chunk of bytes) replayed += Buffer.from(chunk).toString();
    expect([alreadyProcessed, replayed]).toEqual([processed, text]);
  });

  test('does not wait for anything after the first move', async () => {
    async function* stalled() {
      yield Buffer.from('G90\nG1 X1\n');
      await new Promise(() => {});
    }
    expect((await inspectHead(stalled())).alreadyProcessed).toBe(false);
  });
});
