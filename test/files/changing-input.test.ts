import * as fs from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { describe, expect, test } from 'vitest';
import { openInput, openPrivateCopy } from '../../src/app/cli/job-input.js';
import { replaceFile } from '../../src/files/atomic-write.js';
import { watchFile } from '../../src/files/read-input.js';
import { startPrint } from '../../src/host/print.js';
import { processFile } from '../../src/files/process-file.js';
import { slicedLayers } from '../host/file-rig.js';
import { PROFILE, streamRig } from '../host/stream-rig.js';
import { scratchFolder } from '../support/files.js';

/** Long enough for several reads. */
const FIRST = slicedLayers(2, { middle: `;${'-'.repeat(98)}\n`.repeat(2000) });
const SECOND = slicedLayers(1);
const CHANGED = /part\.gcode was changed or replaced while Unring was reading it.*try again/;

function exported() {
  const folder = scratchFolder();
  const path = join(folder, 'part.gcode');
  fs.writeFileSync(path, FIRST);
  fs.utimesSync(path, 1e9, 1e9);
  return { folder, path };
}

function once(action) {
  let calls = 0;
  return () => void (calls++ || action());
}

function renameOnto(path, content) {
  fs.writeFileSync(`${path}.new`, content);
  fs.renameSync(`${path}.new`, path);
}

describe.each([
  ['overwritten by a shorter file', fs.writeFileSync, SECOND],
  ['overwritten by one of the same size', fs.writeFileSync, FIRST.replaceAll('X150', 'X160')],
  ['replaced by a rename', renameOnto, SECOND],
])('an input that is %s while it is read', (_, write, content) => {
  test.each(['part.gcode', 'other.gcode'])('is left alone, and nothing goes to %s', async (output) => {
    const { folder, path } = exported();
    const onProgress = once(() => write(path, content));
    await expect(processFile(path, join(folder, output), { profile: PROFILE, onProgress })).rejects.toThrow(
      CHANGED,
    );
    expect([fs.readdirSync(folder), fs.readFileSync(path, 'utf8')]).toEqual([['part.gcode'], content]);
  });

  test('is neither uploaded nor started', async () => {
    const { path } = exported();
    const { printer, klipper } = await streamRig();
    const options = { profile: PROFILE, storedPath: 'a.gcode', onProgress: once(() => write(path, content)) };
    await expect(startPrint(printer, openInput(path), options)).rejects.toThrow(CHANGED);
    expect([...klipper.files.keys()]).toEqual([]);
  });

  test('streams to its end as it was', async () => {
    const { path } = exported();
    const { bytes, size } = await openPrivateCopy(path);
    write(path, content);
    expect([await text(bytes), size]).toEqual([FIRST, FIRST.length]);
  });
});

test('an export that arrives after the last read is not replaced either', async () => {
  const { path } = exported();
  const replacing = replaceFile(path, async () => renameOnto(path, SECOND), { lastCheck: watchFile(path) });
  await expect(replacing).rejects.toThrow(CHANGED);
  expect(fs.readFileSync(path, 'utf8')).toBe(SECOND);
});
