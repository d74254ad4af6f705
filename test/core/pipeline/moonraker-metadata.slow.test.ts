import { execFileSync } from 'node:child_process';
import { copyFileSync, readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect, test } from 'vitest';
import { processFile } from '../../../src/files/process-file.js';
import { describeShared, printerProfile, scratchFolder, sharedPath } from '../../support/files.js';

/** A Moonraker checkout. Its script runs on PYTHON, which needs Pillow. */
const MOONRAKER = process.env.UNRING_MOONRAKER;
const OF_THE_FILE_ITSELF = ['size', 'modified', 'uuid', 'gcode_start_byte', 'gcode_end_byte'];

function metadataOf(folder, name) {
  const script = join(MOONRAKER, 'moonraker/components/file_manager/metadata.py');
  const json = execFileSync(process.env.PYTHON ?? 'python3', [script, '-p', folder, '-f', name], {
    stdio: 'pipe',
  });
  return JSON.parse(String(json), (key, value) => (OF_THE_FILE_ITSELF.includes(key) ? undefined : value))
    .metadata;
}

describeShared("real Moonraker's metadata (set UNRING_MOONRAKER)", () => {
  const corpus = readdirSync(sharedPath('corpus/gcode')).filter((name) => name.endsWith('.gcode'));
  const paths = [...corpus.map((name) => `corpus/gcode/${name}`), 'field/totals-in-head.gcode'];

  test.skipIf(!MOONRAKER).each(paths)('of %s is the same but for the time', async (path) => {
    const name = basename(path);
    const [before, after] = [scratchFolder(), scratchFolder()];
    copyFileSync(sharedPath(path), join(before, name));
    const summary = await processFile(join(before, name), join(after, name), { profile: printerProfile() });
    const { estimated_time: slicedSeconds = 0, ...sliced } = metadataOf(before, name);
    const { estimated_time: seconds = 0, ...processed } = metadataOf(after, name);
    expect(processed).toEqual(sliced);
    const expected = (slicedSeconds * summary.outputSeconds) / summary.slicedSeconds;
    expect(Math.abs(seconds - expected)).toBeLessThanOrEqual(0.01 * expected);
  });
});
