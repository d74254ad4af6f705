import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { bundledProfileNames, loadProfile, parseProfile } from '../../src/profile/load.js';
import { PRINTERS, fixturePath, printerProfile, scratchFolder } from '../support/files.js';

const good = { modes: [{ frequency: 40, damping: 0.1, share: 1 }] };

test.each(PRINTERS)('the version 1 profile %s opens whole', (name) => {
  const path = fixturePath('printers', `${name}.json`);
  expect(loadProfile(path)).toMatchObject(JSON.parse(readFileSync(path, 'utf8')));
});

test('a profile saved by the first release opens whole, and says nothing of what that did not read', () => {
  const path = fixturePath('profiles', 'tuned-by-0.1.0.json');
  const profile = loadProfile(path);
  expect(profile).toMatchObject(JSON.parse(readFileSync(path, 'utf8')));
  const { firmware, extruder, other_toolheads, config_macros } = profile;
  expect([firmware, extruder.pressure_advance_smooth_time, other_toolheads, config_macros]).toEqual(
    Array(4).fill(undefined),
  );
});

test.each([
  ['"max_accel": 1, "max_accel"', /, line 6: the key "max_accel" is already on line 6/],
  ['"max_acel"', /, line 6: "printer.max_acel" is not a known key/],
  ['"max_z_accel": 0,\n"max_accel"', /, line \d+: the key "max_z_accel" is already on line 6/],
])('a file with %j is refused, with the line', (written, message) => {
  const path = join(scratchFolder(), 'profile.json');
  writeFileSync(
    path,
    readFileSync(fixturePath('printers', 'sv08.json'), 'utf8').replace('"max_accel"', written),
  );
  expect(() => loadProfile(path)).toThrow(message);
});

test('every bundled profile loads by name, is marked as an example and has an advance', () => {
  for (const name of bundledProfileNames())
    expect(loadProfile(name).extruder.pressure_advance).toBeGreaterThan(0);
  expect(bundledProfileNames().map((name) => loadProfile(name).example)).toEqual([true, true, true]);
});

test("fills in Klipper's defaults, and the result is itself a valid profile", () => {
  const printer = { kinematics: 'corexy', max_velocity: 300, max_accel: 3000 };
  const profile = parseProfile({ version: 1, printer, axes: { x: good, y: good } });
  expect(profile.printer).toMatchObject({
    square_corner_velocity: 5,
    minimum_cruise_ratio: 0.5,
    max_z_accel: 3000,
  });
  expect(profile.extruder.max_extrude_only_velocity).toBeCloseTo(79.82, 2);
  expect(parseProfile(profile)).toEqual(profile);
});

test.each([
  [
    { axes: { x: good, y: { numerator: [9e4], denominator: [1, -3, 9e4] } } },
    /axes\.y\.denominator is unstable/,
  ],
  [
    { axes: { x: { numerator: [9e6], denominator: [1, 10, 1e3, 9e6] }, y: good } },
    /axes\.x\.denominator is unstable/,
  ],
  [
    { axes: { x: { modes: [{ frequency: 40, damping: 0, share: 1 }] }, y: good } },
    /axes\.x\.modes\[0\]\.damping .*unstable/,
  ],
  [
    { axes: { x: { numerator: [8e4], denominator: [1, 30, 9e4] }, y: good } },
    /axes\.x\.numerator gives a DC gain of 0\.88/,
  ],
  [{ axes: { x: { numerator: [1] }, y: good } }, /axes\.x needs either/],
  [
    { axes: { x: { numerator: [1], denominator: [...Array(23).fill(1), 1e100, 1e-320] }, y: good } },
    /axes\.x\.denominator has a pole outside/,
  ],
  [{ axes: { x: good } }, /axes\.y is missing/],
  [
    { printer: { kinematics: 'corexy', max_velocity: 300, max_acel: 3000 } },
    /"printer\.max_acel" is not a known key/,
  ],
  [{ extruder: { nozzle_diameter: 1e-300 } }, /extruder\.nozzle_diameter: Too small/],
  [
    { printer: { kinematics: 'corexy', max_velocity: 300, max_accel: 3000, square_corner_velocity: 1e300 } },
    /printer\.square_corner_velocity: Too big/,
  ],
  [{ motors: { max_accel: '9000' } }, /motors\.max_accel: .*expected number/],
  [{ macros: { 'M117 a': {} } }, /"macros.M117 a" must be a command name/],
  [{ macros: { A: { sets: { accel: 5 } } } }, /macros.A.sets.accel/],
  [{ version: 2, novelty: true }, /version must be 1/],
])('names the field at fault in %j', (changes, message) => {
  expect(() => printerProfile('bedslinger', changes)).toThrow(message);
});

test('profiles saved by Windows editors load', () => {
  const text = `\ufeff${readFileSync(fixturePath('printers', 'sv08.json'), 'utf8').replaceAll('\n', '\r\n')}`;
  const path = join(scratchFolder(), 'profile.json');
  for (const bytes of [
    Buffer.from(text),
    Buffer.from(text, 'utf16le'),
    Buffer.from(text, 'utf16le').swap16(),
  ]) {
    writeFileSync(path, bytes);
    expect(loadProfile(path)).toEqual(printerProfile('sv08'));
  }
});

test('an unknown name lists the bundled profiles', () => {
  expect(() => loadProfile('nonesuch')).toThrow(/no profile nonesuch.*example-bedslinger/);
});
