import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { describeShared, printerProfile, sharedPath } from '../../support/files.js';
import { expectSamePrint, processed } from '../../support/print-checks.js';

describeShared("real slicers' files", () => {
  const profile = printerProfile('sv08');
  const names = readdirSync(sharedPath('corpus/gcode'));
  const read = (name) => readFileSync(sharedPath('corpus/gcode', name), 'latin1');

  test.each(names.filter((name) => name.endsWith('.gcode')))('%s comes through whole', async (name) =>
    expectSamePrint(read(name), await processed(read(name), profile), profile),
  );

  test.each(names.filter((name) => !name.endsWith('.gcode')))('%s is refused', async (name) => {
    await expect(processed(read(name), profile)).rejects.toThrow(/binary G-code|3MF/);
  });
});
