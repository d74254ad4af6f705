import { writeFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { buffer } from 'node:stream/consumers';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { UnringError } from '../../src/core/errors.js';
import {
  asGcodeText,
  checkStoredPath,
  openStoredFile,
  processedPath,
  uploadFile,
} from '../../src/host/files.js';
import { scratchFolder } from '../support/files.js';
import { startStandIn } from '../support/stand-in/server.js';

const LARGE = Buffer.from(Array.from({ length: 200_000 }, (_, i) => `G1 X${i}.5\r\n`).join(''));

function localFile(bytes) {
  const path = join(scratchFolder(), 'local.gcode');
  writeFileSync(path, bytes);
  return path;
}

describe('a name from outside', () => {
  const pieces = fc.constantFrom(
    '..',
    '.',
    '/',
    '\\',
    'a',
    'ü',
    ' ',
    '\n',
    '"',
    ';',
    '#',
    '%2e',
    '?',
    '\0',
    '.gcode',
  );
  const names = fc.array(pieces, { maxLength: 8 }).map((parts) => `${parts.join('')}.gcode`);

  test.each([
    '../printer.gcode',
    'a/../../b.gcode',
    '/etc/a.gcode',
    'a\\b.gcode',
    'a\nM112.gcode',
    'printer.cfg',
    '',
    7,
  ])('%j is refused', (name) => expect(() => checkStoredPath(name)).toThrow(UnringError));

  test('is refused, or stays inside the folder', () => {
    fc.assert(
      fc.property(names, (name) => {
        try {
          checkStoredPath(name);
        } catch (error) {
          return void expect(error).toBeInstanceOf(UnringError);
        }
        expect(posix.join('/gcodes', name)).toBe(`/gcodes/${name}`);
        expect(posix.join('/gcodes', processedPath(name))).toMatch(/^\/gcodes\/./);
      }),
      { numRuns: 1000 },
    );
  });

  test('cannot end a quoted parameter or a line', () => {
    fc.assert(fc.property(names, (name) => void expect(asGcodeText(name)).not.toMatch(/["\\;#\n\r]/)));
  });

  test.each([
    ['parts/Düse 1.GCO', 'parts/Düse 1.unring.gcode'],
    ['a.unring.gcode', 'a.unring.gcode'],
    ['5" #2.txt', "5' _2.txt.unring.gcode"],
  ])('%s is stored as %s', (name, stored) => expect(processedPath(name)).toBe(stored));
});

describe('an upload', () => {
  test('arrives whole, in its folder', async () => {
    const { printer, klipper } = await startStandIn({ apiKey: 'key' });
    expect(await uploadFile(printer, localFile(LARGE), 'parts/Düse 1.gcode')).toBe('parts/Düse 1.gcode');
    expect(klipper.files.get('parts/Düse 1.gcode').equals(LARGE)).toBe(true);
  });

  test.each([
    ['damaged', { inTransit: (bytes) => bytes.subarray(1) }, 'arrived damaged'],
    ['too large', { maxUploadBytes: 1000 }, 'max_upload_size'],
  ])('that is %s is explained, and not stored', async (_, fault, message) => {
    const standIn = Object.assign(await startStandIn(), fault);
    await expect(uploadFile(standIn.printer, localFile(LARGE), 'a.gcode')).rejects.toThrow(message);
    expect(standIn.klipper.files.size).toBe(0);
  });
});

describe('a stored file', () => {
  test('is read whole, whatever its name', async () => {
    const { printer, klipper } = await startStandIn();
    klipper.files.set('50% off/a?b#c.gcode', LARGE);
    const { size, bytes } = await openStoredFile(printer, '50% off/a?b#c.gcode');
    expect([size, (await buffer(bytes)).equals(LARGE)]).toEqual([LARGE.length, true]);
  });

  test('has its end read ahead, for the settings there', async () => {
    const { printer, klipper } = await startStandIn();
    klipper.files.set('a.gcode', Buffer.concat([LARGE, Buffer.from('; the end')]));
    const end = await (await openStoredFile(printer, 'a.gcode')).readEnd();
    expect([end.length, end.slice(-9)]).toEqual([2 ** 20, '; the end']);
  });

  test('that is replaced while it is read is not spliced with the new one', async () => {
    const { printer, klipper } = await startStandIn();
    klipper.files.set('a.gcode', LARGE);
    const { bytes } = await openStoredFile(printer, 'a.gcode');
    klipper.files.set('a.gcode', LARGE.subarray(5));
    await expect(buffer(bytes)).rejects.toThrow('a.gcode was replaced');
  });
});
