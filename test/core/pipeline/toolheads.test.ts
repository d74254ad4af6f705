import { expect, test } from 'vitest';
import { toolheadProfile } from '../../../src/core/model/machine-model.js';
import { START, knownPrinter, linesMatching, square } from '../../klipper/firmware/prints.js';
import { planText } from '../../support/gcode.js';
import { expectSamePrint, processed, processedWithNotes } from '../../support/print-checks.js';
import { stepsAfterStart } from '../../support/steps.js';

const mode = (frequency) => ({ modes: [{ frequency, damping: 0.05, share: 1 }] });
const SECOND = {
  tools: ['T1'],
  extruder: 'extruder1',
  carriage: '1',
  input_shaper: { shaper_freq_x: 41, shaper_freq_y: 29 },
};
const idex = (changes = {}) => knownPrinter({ other_toolheads: [{ ...SECOND, ...changes }] });
const unknown = knownPrinter({ other_toolheads: undefined });

const TO_START = 'G1 X100 Y100 F9000\n';
const twoTools = (change = 'T1') =>
  `${START}${square()}${change}\n${TO_START}${square(20)}T0\n${TO_START}${square()}`;
const partFor = (text, from, to) => text.slice(text.indexOf(`\n${from}\n`), text.indexOf(`\n${to}\n`));

test.each([
  ['T1', 'T1'],
  ['T1\nT0', undefined],
  ['T1\nT2', undefined],
  ['SET_DUAL_CARRIAGE CARRIAGE=1', 'T1'],
  ['T1\nSET_DUAL_CARRIAGE CARRIAGE=0', undefined],
  ['SET_DUAL_CARRIAGE CARRIAGE=1 MODE=COPY', 'copy or mirror mode'],
  ['SET_DUAL_CARRIAGE CARRIAGE=1 MODE=MIRROR\nACTIVATE_EXTRUDER EXTRUDER=extruder', 'copy or mirror mode'],
  ['ACTIVATE_EXTRUDER EXTRUDER=extruder1', 'T1'],
  ['START_PRINT BED=60 INITIAL_TOOL=1', 'T1'],
  ['M104 T1 S200', undefined],
])('%j selects %s', (lines, name) => {
  expect(stepsAfterStart(lines, idex()).end.settings.toolhead?.name).toBe(name);
});

test.each([
  ['that the profile lists', idex(), 'T1'],
  [
    'that the file gives a shaper of its own',
    unknown,
    'T1\nSET_INPUT_SHAPER SHAPER_FREQ_X=41 SHAPER_FREQ_Y=29',
  ],
])(
  'a toolhead %s prints as sliced, under that shaper, and the summary says so',
  async (_, profile, change) => {
    const sliced = twoTools(change);
    const { text, summary } = await processedWithNotes(sliced, profile);
    expect(partFor(text, 'T1', 'T0')).toBe(partFor(sliced, 'T1', 'T0'));
    expect(summary.slicedToolheads).toEqual(['T1']);
    expect(linesMatching(text.split('\nT0\n')[1], /^SET_INPUT_SHAPER/)).toEqual([
      'SET_INPUT_SHAPER SHAPER_FREQ_X=0 SHAPER_FREQ_Y=0',
      'SET_INPUT_SHAPER SHAPER_FREQ_X=63.8 SHAPER_FREQ_Y=45.4',
    ]);
    expectSamePrint(sliced, text, profile, 0.1);
  },
);

test('a file starts on T0, even where that is not the measured toolhead', () => {
  expect(stepsAfterStart('', idex({ tools: ['T0'] })).end.settings.toolhead.name).toBe('T0');
});

test('moves that are passed as sliced are timed as one run, not each from rest', async () => {
  const steps = Array.from({ length: 200 }, (_, i) => `G1 X${100.5 + i / 2} E0.016 F9000\n`);
  const sliced = `${START}T1\n${TO_START}${steps.join('')}`;
  const { summary, warnings } = await processedWithNotes(sliced, idex());
  expect(summary.outputSeconds).toBeCloseTo(planText(sliced, idex()).seconds, 6);
  expect(warnings.join()).not.toMatch(/longer/);
});

test('a toolhead with a model gets the moves that it would get as a printer of its own', async () => {
  const profile = idex({ axes: { x: mode(42), y: mode(30) } });
  const { text, summary } = await processedWithNotes(twoTools(), profile);
  const alone = toolheadProfile(profile, profile.other_toolheads[0]);
  const expected = await processed(`${START}NOTHING\n${TO_START}${square(20)}`, {
    ...alone,
    other_toolheads: [],
  });
  const part = partFor(text, 'T1', 'T0');
  expect(linesMatching(part, /^(G1 X|SET_INPUT)/)).toEqual(linesMatching(expected, /^(G1 X|SET_INPUT)/));
  expect(summary.slicedToolheads).toEqual([]);
});

test("the first extruder's advance is left out while another prints, and comes back", () => {
  const advanceAfter = (lines) =>
    stepsAfterStart(`SET_PRESSURE_ADVANCE ADVANCE=0.03\n${lines}`, idex()).end.settings.advance;
  expect(advanceAfter('T1')).toEqual({});
  expect(advanceAfter('T1\nSET_PRESSURE_ADVANCE ADVANCE=0.05\nT0').seconds).toBe(0.03);
  expect(advanceAfter('T1\nSET_PRESSURE_ADVANCE ADVANCE=0.05 EXTRUDER=extruder\nT0').seconds).toBe(0.05);
});

test.each([
  ['one toolhead', knownPrinter(), 'T1\nSET_INPUT_SHAPER SHAPER_FREQ_X=41', []],
  ['nothing of toolheads', unknown, 'T1', [expect.stringMatching(/other than T0.*other_toolheads/)]],
])('a filament changer stays compensated where the profile says %s', async (_, profile, change, expected) => {
  const { text, summary, warnings } = await processedWithNotes(twoTools(change), profile);
  expect(partFor(text, 'T1', 'T0')).toContain('UNRING=1');
  expect(summary.slicedToolheads).toEqual([]);
  expect(warnings.filter((warning) => !warning.includes('longer'))).toEqual(expected);
});
