import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { tuneMelt } from '../../../src/app/workflows/melt.js';
import { fitMelt, parseReadings, bestAdvance } from '../../../src/calibrate/melt/fit-melt.js';
import { lineOfAdvance } from '../../../src/calibrate/melt/scale.js';
import { loadProfile } from '../../../src/profile/load.js';
import { fixturePath, printerProfile, scratchFolder } from '../../support/files.js';

const profile = printerProfile();
const fit = (text) => fitMelt(parseReadings(text, profile));
const between = (min, max) => fc.double({ min, max, noNaN: true });

function savedProfile() {
  const path = join(scratchFolder(), 'printer.json');
  writeFileSync(path, readFileSync(fixturePath('printers/bedslinger.json')));
  return path;
}

test('readings of any melt, up to a line off, are accepted and fitted to within two lines', () => {
  const melts = fc.record({
    model: fc.constantFrom('tanh', 'recipr'),
    linear_advance: between(0.008, 0.3),
    nonlinear_offset: between(0, 0.3),
    linearization_velocity: between(0.7, 3),
    time_offset: between(0, 0.002),
  });
  const rows = parseReadings('1,1,1,1', profile);
  fc.assert(
    fc.property(melts, fc.array(between(-1, 1), { minLength: 4, maxLength: 4 }), (melt, errors) => {
      const lineOf = (some, { flows }) => lineOfAdvance(bestAdvance(some, flows));
      const fitted = fit(rows.map((row, i) => lineOf(melt, row) + 0.7 + errors[i]).join()).melt;
      for (const row of rows) expect(Math.abs(lineOf(fitted, row) - lineOf(melt, row))).toBeLessThan(2);
    }),
  );
});

test.each([
  ['42,32,40,17', /Look at row C again/],
  ['20,32,20,17', /Look at row [AB] again/],
  ['42,32,20,31', /Look at row D again/],
  ['42,32', /each of the rows A to D/],
  ['0.1,0.06,0.03,0.02', /Row A's reading must be a line's number/],
  ['42,32,twenty,17', /Row C's reading/],
])('%s is refused', (text, reason) => {
  expect(() => fit(text)).toThrow(reason);
});

test('the fastest row may be left out', () => {
  const { melt, matters } = fit('42 32 20');
  expect(matters).toBe(true);
  expect(melt.nonlinear_offset / fit('42,32,20,17').melt.nonlinear_offset).toBeCloseTo(1, 0);
});

test('each filament keeps its own curve, and readings that are level take one away', async () => {
  const path = savedProfile();
  const { text, written } = await tuneMelt(path, '42,32,20,17', 'Generic PLA');
  expect(text[0]).toMatch(/far enough from linear to matter/);
  expect(readFileSync(written[1], 'utf8')).toMatch(/<svg[^]*Your readings/);
  await tuneMelt(path, '49,39,29,26', 'PETG');
  const { melts } = loadProfile(path).extruder;
  expect(Object.keys(melts)).toEqual(['Generic PLA', 'PETG']);

  const level = await tuneMelt(path, '29,28,27,28', 'generic pla');
  expect(level.text[0]).toMatch(/too close to linear .* 0\.039 /);
  expect(loadProfile(path).extruder.melts).toEqual({ PETG: melts.PETG });
});

test('a refusal leaves the profile as it was', async () => {
  const path = savedProfile();
  const before = readFileSync(path, 'utf8');
  await expect(tuneMelt(path, '10,20,30,40', 'PLA')).rejects.toThrow(/No melt gives/);
  await expect(tuneMelt(path, '42,32,20,17', 'PLA\nM112')).rejects.toThrow(/one line/);
  expect(readFileSync(path, 'utf8')).toBe(before);
});
