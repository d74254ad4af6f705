import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, it } from 'vitest';
import { processAndStudy } from '../../src/app/workflows/report.js';
import { processFile } from '../../src/files/process-file.js';
import { START } from '../core/simulate/prints.js';
import { printerProfile } from '../support/files.js';

const folder = mkdtempSync(join(tmpdir(), 'unring-'));
afterAll(() => rmSync(folder, { recursive: true }));

/** Long enough to be sampled, with layers that differ. */
const LAYERS = Array.from({ length: 300 }, (_, i) => {
  const side = 110 + (i % 37);
  return `G1 Z${(1.2 + 0.2 * i).toFixed(1)} F${6000 + 50 * (i % 50)}\nG1 X${side} E1\nG1 Y${side} E1\nG1 X100 E1\nG1 Y100 E1\n`;
});

it("one pass gives the file, the verdict and later a report with the same figures, in the page's words", async () => {
  const [input, output, plain] = ['in', 'out', 'plain'].map((name) => join(folder, `${name}.gcode`));
  writeFileSync(input, START + LAYERS.join(''));
  const profile = printerProfile('bedslinger', { motors: undefined });
  const { verdict, report } = await processAndStudy(input, output, { profile });
  await processFile(input, plain, { profile });
  expect(readFileSync(output).equals(readFileSync(plain))).toBe(true);

  for (const path of [input, output]) rmSync(path);
  const result = report({ names: { print: input, profile: 'my printer' }, forPage: true });
  expect(result.figures.gcode.simulatedShare).toBeLessThan(0.9);
  expect(result.figures.shaper.nominal).toMatchObject(verdict.before);
  expect(result.figures.gcode.nominal).toMatchObject(verdict.after);
  expect(result.verdict).toMatchObject(structuredClone(verdict));
  const text = result.html.replace(/<(script|style)[^]*?<\/\1>/g, '');
  expect(text).toContain('Expect less from a real printer');
  expect(text).not.toMatch(/unring [a-z]| --[a-z]|`/);
  expect(text).not.toContain(folder);
}, 120_000);
