import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { CalibrationSpotter } from '../../../src/core/gcode/calibration.js';
import { START, knownPrinter, linesMatching, square } from '../../klipper/firmware/prints.js';
import { describeShared, fixturePath, scratchFolder, sharedPath } from '../../support/files.js';
import { processedWithNotes } from '../../support/print-checks.js';

function subjectOf(text) {
  const spotter = new CalibrationSpotter();
  for (const line of text.split('\n')) spotter.read(line);
  spotter.end();
  return spotter.subject;
}

const bands = (command, values) => START + values.map((value) => `${command}${value}\n${square()}`).join('');
const advances = (values) => bands('SET_PRESSURE_ADVANCE ADVANCE=', values);
const stairs = (first, step, length) => Array.from({ length }, (_, i) => (first + i * step).toFixed(4));
const repeated = (values, times) => Array(times).fill(values).flat();

test.each([
  ['frequencies', bands('SET_INPUT_SHAPER SHAPER_FREQ_X=', [30, 40, 60]), 'the input shaper'],
  ['damping', bands('SET_INPUT_SHAPER DAMPING_RATIO_X=', stairs(0, 0.01, 40)), 'the input shaper'],
  ['types', bands('set_input_shaper shaper_type=', ['zv', 'mzv', 'ei']), 'the input shaper'],
  ['a short advance tower', advances([0.02, 0.02, 0.04, 0.04, 0.06]), 'pressure advance'],
  ['a pattern on each layer', advances([0.04, ...repeated(stairs(0, 0.005, 17), 4)]), 'pressure advance'],
  ['smooth times', bands('SET_PRESSURE_ADVANCE SMOOTH_TIME=', [0.04, 0.03, 0.02]), 'pressure advance'],
  ["Marlin's advance", bands('M900 K', stairs(0, 0.01, 9)), 'pressure advance'],
])('a test of %s is spotted', (_, text, subject) => expect(subjectOf(text)).toBe(subject));

test('so is a tower with any even step', () => {
  const towers = fc.tuple(fc.nat(50), fc.integer({ min: 1, max: 20 }), fc.integer({ min: 3, max: 60 }));
  fc.assert(
    fc.property(towers, ([first, step, count]) => {
      expect(subjectOf(advances(stairs(first / 1000, step / 1000, count)))).toBe('pressure advance');
    }),
  );
});

test.each([
  ['an advance for each feature', advances(repeated([0.02, 0.03, 0.04, 0.05], 5))],
  ['an advance for the first layer', advances([0, 0.04, 0.04, 0.04])],
  [
    'an advance that follows a slowing flow',
    advances([...repeated([0.03, 0.04], 3), ...stairs(0.03, 0.001, 20)]),
  ],
  [
    'values that nothing is printed with',
    `${stairs(0, 0.01, 9)
      .map((k) => `M900 K${k}\n`)
      .join('')}${square()}`,
  ],
  ['a shaper for the first layer', bands('SET_INPUT_SHAPER SHAPER_FREQ_X=', [0, 50, 0, 50])],
  [
    'settings for each tool',
    bands(
      '',
      repeated([0, 1, 2, 3, 4, 5], 2).map(
        (i) => `T${i}\nSET_INPUT_SHAPER SHAPER_FREQ_X=4${i}\nM900 K0.0${i}`,
      ),
    ),
  ],
])('a print with %s is ordinary', (_, text) => expect(subjectOf(text)).toBeUndefined());

describe('a calibration print', () => {
  const profile = knownPrinter({ extruder: { ...knownPrinter().extruder, pressure_advance: 0.04 } });
  const TOWER = readFileSync(fixturePath('field/shaper-tower.gcode'), 'latin1');
  const withoutOurs = (text) => linesMatching(text, /^(?!_?UNRING_|M73|M117 Unring|; processed by)/);

  test.each([
    ['the input shaper', TOWER],
    ['pressure advance', advances(stairs(0, 0.01, 8))],
    ['a setting with TUNING_TOWER', `${START}${square()}TUNING_TOWER COMMAND=M204 PARAMETER=S\n${square()}`],
  ])('of %s is left as sliced from its first line, and the user is told', async (subject, sliced) => {
    const inputPath = join(scratchFolder(), 'tower.gcode');
    writeFileSync(inputPath, sliced, 'latin1');
    for (const faster of [false, true]) {
      const { text, warnings, summary } = await processedWithNotes(sliced, profile, { inputPath, faster });
      expect(withoutOurs(text)).toEqual(withoutOurs(sliced));
      expect(warnings).toEqual([expect.stringMatching(`^The file tests ${subject}.* left as sliced`)]);
      expect(summary.asSliced).toEqual([{ reason: `the file tests ${subject}`, share: 1 }]);
    }
  });

  test('from a pipe is said to be spoilt as far as it took to tell', async () => {
    const { warnings } = await processedWithNotes(TOWER, profile);
    expect(warnings).toContainEqual(expect.stringMatching(/only at line 3\d\d.* Print the sliced file/));
  });

  test('is compensated where the caller asks for that', async () => {
    const { summary } = await processedWithNotes(TOWER, profile, { compensateTests: true });
    expect(summary.asSliced).toEqual([]);
  });
});

describeShared('real files', () => {
  test.each([
    ['ellis_pa_pattern', 'pressure advance'],
    ['superslicer25_klipper_idex_ratos_postprocessed', undefined],
  ])('%s tests %s', (name, subject) => {
    expect(subjectOf(readFileSync(sharedPath(`corpus/gcode/${name}.gcode`), 'latin1'))).toBe(subject);
  });
});
