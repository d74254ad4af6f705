import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { filamentsIn } from '../../../src/core/gcode/slicer-filaments.js';
import { chooseMelt } from '../../../src/core/model/melt-choice.js';
import { processFile } from '../../../src/files/process-file.js';
import { filamentsOfFile } from '../../../src/files/read-ahead.js';
import { describeShared, scratchFolder, sharedPath } from '../../support/files.js';
import { withAdvance } from '../compensate/extruder/support.js';
import { CORNERS, bead } from './prints.js';

const melt = (nonlinear_offset) => ({
  model: 'tanh',
  linear_advance: 0.02,
  nonlinear_offset,
  linearization_velocity: 1,
  time_offset: 0,
});
const MELTS = { 'Grüne PLA': melt(0.1), PETG: melt(0.2) };
const PROFILE = withAdvance(0.03, { melt: melt(0.05), melts: MELTS });
const choose = (slicedFilaments, filament?, profile = PROFILE) =>
  chooseMelt({ profile, slicedFilaments, filament });

test('a melt is chosen by the preset’s name, then by its type, and the option comes before both', () => {
  expect(choose([{ name: 'grüne pla', type: 'PETG' }])).toEqual({ melt: melt(0.1), name: 'Grüne PLA' });
  expect(choose([{ name: 'Mine', type: 'PETG' }]).name).toBe('PETG');
  expect(choose([{ name: 'Grüne PLA' }], 'petg').name).toBe('PETG');
  expect(choose([])).toEqual({ melt: melt(0.05) });
});

test.each([
  [[{ name: 'TPU' }], undefined, 'no melt for "TPU"'],
  [[{ name: 'PETG' }], 'constructor', 'no melt for "constructor"'],
  [[{ name: 'PETG' }, { name: 'ABS\x1b[2J' }], undefined, 'no melt for "ABS?[2J"'],
  [[{ name: 'PETG' }, { name: 'Grüne PLA' }], undefined, 'different melts'],
])('%j gets no other filament’s melt', (filaments, filament, words) => {
  expect(choose(filaments, filament)).toEqual({ notice: expect.stringContaining(words) });
});

test('a melt with no name serves every filament, with a warning, only while it is the only one', () => {
  const choice = choose([{ name: 'TPU' }], undefined, withAdvance(0.03, { melt: melt(0.05) }));
  expect(choice).toEqual({ melt: melt(0.05), notice: expect.stringContaining('"TPU"') });
  expect(choose([{ name: 'TPU' }], undefined, withAdvance(0.03))).toEqual({});
});

test('only the filaments that a print uses are read, whatever their names hold', () => {
  const settings =
    '; filament used [mm] = 0.00, 12.5, 3\r\n; filament_settings_id = "A";"B; \\"2\\"";""\r\n; filament_type = PLA;PETG;ABS\r\n';
  expect(filamentsIn(settings)).toEqual([{ name: 'B; "2"', type: 'PETG' }, { type: 'ABS' }]);
  expect(filamentsIn('; filament_settings_id = ""\nG1 X1\n')).toEqual([]);
});

test('a file gets the melt that its last lines name, and the linear model and one notice if there is none', async () => {
  const folder = scratchFolder();
  const processWith = async (name, profile) => {
    const [input, output, warnings] = [join(folder, 'in.gcode'), join(folder, 'out.gcode'), []];
    writeFileSync(input, `${bead(CORNERS)}; filament_settings_id = "${name}"\n`);
    const summary = await processFile(input, output, { profile, onWarning: (text) => warnings.push(text) });
    return { melt: summary.melt, warnings, moves: readFileSync(output, 'latin1').match(/^(G1|SET_).*/gm) };
  };
  const [known, unknown] = [await processWith('Grüne PLA', PROFILE), await processWith('TPU', PROFILE)];
  expect(known).toMatchObject({ melt: { name: 'Grüne PLA' }, warnings: [] });
  expect(known.moves).toEqual((await processWith('', withAdvance(0.03, { melt: melt(0.1) }))).moves);
  expect(unknown).toMatchObject({
    melt: undefined,
    warnings: [expect.stringContaining('no melt for "TPU"')],
  });
  expect(unknown.moves).toEqual((await processWith('TPU', withAdvance(0.03))).moves);
});

describeShared('real files', () => {
  test.each([
    ['orca231_klipper_cube', ['Flashforge Generic PLA']],
    ['prusa24_m486_crlf', ['test_bed.3mf (KVP ABS @VORON - Copy)']],
    ['superslicer25_klipper_idex_ratos_postprocessed', ['IDEX TEST ABS', 'IDEX TEST ABS']],
    ['crealityprint_k1max_spoolholder_crlf', ['Hyper PLA_1.75']],
    ['simplify3d40_dual_benchy', ['PLA']],
    ['cura410_rel_e_crlf', []],
  ])('%s', async (file, names) => {
    const filaments = await filamentsOfFile(sharedPath('corpus/gcode', `${file}.gcode`));
    expect(filaments.map(({ name, type }) => name ?? type)).toEqual(names);
  });
});
