import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { importMelt } from '../../../src/app/workflows/import-melt.js';
import {
  bestAdvanceAtCorner,
  fitAdaptiveTable,
  parseAdaptiveTable,
} from '../../../src/calibrate/melt/adaptive-advance.js';
import { filamentsIn } from '../../../src/core/gcode/slicer-filaments.js';
import { storedMm } from '../../../src/core/model/extruder.js';
import { settleSettings } from '../../../src/klipper/config/settle-settings.js';
import { PRINTER, read } from '../../profile/support.js';
import { printerProfile, scratchFolder } from '../../support/files.js';

const PROFILE = printerProfile('sv08');
const MELT = {
  model: 'tanh',
  linear_advance: 0.015,
  nonlinear_offset: 0.1,
  linearization_velocity: 1.2,
  time_offset: 0,
};
const kalico = (options) => read(`${PRINTER}[extruder]\nnozzle_diameter: 0.4\n${options}`);
const CURVE = 'pressure_advance_model: recipr\nlinear_advance: 0.02\nlinearization_velocity: 1.5\n';

test.each(['nonlinear_offset', 'linear_offset'])('a Kalico config gives its curve, with %s', (option) => {
  const { extruder, firmware } = kalico(
    `${CURVE}${option}: 0.14\npressure_advance_time_offset: 0.002\n`,
  ).sections;
  expect(extruder.melt).toEqual({
    model: 'recipr',
    linear_advance: 0.02,
    nonlinear_offset: 0.14,
    linearization_velocity: 1.5,
    time_offset: 0.002,
  });
  expect(firmware.extruder_smoothing).toBe('other');
});

test.each([CURVE, `${CURVE}nonlinear_offset: 90\n`, 'pressure_advance: 0.04\n'])(
  '%j gives none',
  (options) => {
    expect(kalico(options).sections.extruder).not.toHaveProperty('melt');
  },
);

test('measured melts outlast a new config, and are not listed as changed by it', async () => {
  const earlier = { ...PROFILE, example: false, extruder: { melt: MELT, melts: { PLA: MELT } } };
  const { sections, notes } = await settleSettings(kalico('pressure_advance: 0.04\n'), earlier);
  expect(sections.extruder).toMatchObject({ melt: MELT, melts: { PLA: MELT } });
  expect(notes.join()).not.toContain('melt');
});

test('at a corner, the best advance for a linear melt is its own', () => {
  const linear = { ...MELT, nonlinear_offset: 0 };
  expect(bestAdvanceAtCorner(linear, { advanceSeconds: 0.03, flow: 8, accel: 3000 }, PROFILE)).toBeCloseTo(
    0.015,
    3,
  );
});

test('the example table of OrcaSlicer’s manual is met row by row, accelerations included', () => {
  const settings =
    '; filament_type = PLA\n; adaptive_pressure_advance_model = "0.04,3.96,3000\\n0.033,3.96,10000\\r\\n\\n0.029, 7.91, 3000\\n0.026,7.91,10000"\n';
  const rows = parseAdaptiveTable(filamentsIn(settings)[0].adaptiveAdvance);
  const melt = fitAdaptiveTable(rows, PROFILE);
  expect(rows.map((row) => bestAdvanceAtCorner(melt, row, PROFILE))).toEqual(
    [0.04, 0.033, 0.029, 0.026].map((advance) => expect.closeTo(advance, 3)),
  );
});

test('a table that was read to three decimals gives back its melt to within a tenth', () => {
  const rows = [4, 8, 16].flatMap((flow) =>
    [2000, 7000].map((accel) => ({ flow, accel, advanceSeconds: 0.03 })),
  );
  for (const row of rows) row.advanceSeconds = Number(bestAdvanceAtCorner(MELT, row, PROFILE).toFixed(3));
  const melt = fitAdaptiveTable(rows, PROFILE);
  for (const flow of [0.5, 2, 6])
    expect(Math.abs(storedMm(melt, flow) / storedMm(MELT, flow) - 1)).toBeLessThan(0.1);
});

test.each([
  ['0,0,0\n0,0,0', 'the highest flow'],
  ['0.04,4,3000\n0.03,4,9000', 'the highest flow'],
  ['0.04;4;3000', 'has the row "0.04;4;3000"'],
  ['0.02,4,3000\n0.04,8,3000\n0.06,16,3000', 'No melt gives'],
])('the table %j is refused', (table, words) => {
  expect(() => fitAdaptiveTable(parseAdaptiveTable(table), PROFILE)).toThrow(words);
});

test('either file’s melt is saved in the profile, under the filament’s name and beside the others', async () => {
  const folder = scratchFolder();
  const saved = (name, text) => (writeFileSync(join(folder, name), text), join(folder, name));
  const profile = saved('printer.json', JSON.stringify({ ...PROFILE, example: undefined }));
  const table = '"0.04,4,3000\\n0.03,8,3000"';
  const print = saved(
    'part.gcode',
    `G1 X1\n; filament_settings_id = "A";"B"\n; adaptive_pressure_advance_model = ${table};${table}\n`,
  );
  await importMelt(
    profile,
    saved('kalico.cfg', `${PRINTER}[extruder]\n${CURVE}nonlinear_offset: 0.14\n`),
    'PLA',
  );
  await expect(importMelt(profile, print)).rejects.toThrow('"A", "B". Choose one');
  await expect(importMelt(profile, saved('plain.gcode', 'G1 X1\n'))).rejects.toThrow('has no measurements');
  await importMelt(profile, print, 'B');
  expect(JSON.parse(readFileSync(profile, 'utf8')).extruder.melts).toMatchObject({
    PLA: { nonlinear_offset: 0.14 },
    B: { model: 'tanh' },
  });
});
