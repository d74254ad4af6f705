import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { printPrepared } from '../../../src/app/workflows/prepare-print.js';
import { COREXY, benchPrinter } from '../../calibrate/checks/bench-printer.js';

async function attempt(profile, answers) {
  const { standIn, klipper, folder, path: profilePath } = await benchPrinter({ profile });
  await klipper.run('M220 S100');
  const path = join(folder, 'content');
  writeFileSync(path, 'G28\nG90\nG1 X10 Y10 F3000\n');
  const confirm = async () => answers.shift();
  const outcome = await printPrepared(
    standIn.printer,
    { path, name: 'a.gcode', mode: 'sharper', profilePath },
    { confirm },
  ).catch(String);
  return { outcome, stored: klipper.files.size, unasked: answers.length };
}

test("the page prints only after a yes, and never with an example's profile", async () => {
  expect(await attempt({}, [false])).toMatchObject({ stored: 0, unasked: 0 });
  expect(await attempt({ example: true }, [true])).toMatchObject({
    outcome: expect.stringMatching(/example/),
    stored: 0,
  });
  expect(await attempt({}, [true])).toEqual({ outcome: 'a.sharper.unring.gcode', stored: 1, unasked: 0 });
});

test("another printer's profile needs a second yes", async () => {
  expect(await attempt({ printer: COREXY }, [true, false])).toMatchObject({ stored: 0, unasked: 0 });
  expect(await attempt({ printer: COREXY }, [true, true])).toMatchObject({ stored: 1, unasked: 0 });
});
