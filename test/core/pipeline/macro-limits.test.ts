// From a config's macros to the print: what the owner has limited stays limited.
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { callsToTry, setsThatFit } from '../../../src/klipper/macros/macro-trials.js';
import { settingsAfter } from '../../../src/core/model/macros.js';
import { START, knownPrinter, linesMatching, square } from '../../klipper/firmware/prints.js';
import { PRINTER, macro, read } from '../../profile/support.js';
import { planText } from '../../support/gcode.js';
import { processedWithNotes } from '../../support/print-checks.js';

const macrosOf = (text) => read(PRINTER + text).sections.config_macros;
const m204 = (body) => macro('M204', body, 'rename_existing: M204.9');
const WALLS = `${START}M204 S6000\n${square(40)}M204 P3000 T5000\n${square(40)}`;

async function print(config, sliced, changes = {}) {
  const profile = knownPrinter({ config_macros: macrosOf(config), ...changes });
  const result = await processedWithNotes(sliced, profile);
  const { moves, end } = planText(result.text, profile);
  const most = (field) => Math.max(...moves.map((move) => move[field]));
  return { ...result, most, limits: end.settings.limits };
}

describe('a macro in place of a limit command', () => {
  test("that equals Klipper's M204 is compensated, with no stop", async () => {
    const config = m204(
      "{% if 'S' in params %}{% set a = params.S|float %}{% endif %}\n" +
        "{% if 'P' in params and 'T' in params %}{% set a = [params.P|float, params.T|float]|min %}{% endif %}\n" +
        'SET_VELOCITY_LIMIT ACCEL={a}\nSET_VELOCITY_LIMIT ACCEL_TO_DECEL={a / 2}',
    );
    const { text, summary, warnings, limits } = await print(config, WALLS);
    expect([summary.stops, summary.asSliced, warnings]).toEqual([[], [], []]);
    expect(linesMatching(text, /^SET_INPUT_SHAPER/)).toHaveLength(2);
    expect(limits).toMatchObject({ accel: 3000, accelToDecel: 1500 });
  });

  test('that caps the acceleration caps the command', async () => {
    const config = m204('SET_VELOCITY_LIMIT ACCEL={[params.S|float, 1500]|min}');
    const { summary, most } = await print(
      config,
      `${START}M204 S6000\n${square(40)}M204 S900\n${square(40)}`,
    );
    expect([summary.stops, summary.asSliced]).toEqual([[], []]);
    expect(most('accel')).toBe(1500);
  });

  test('that caps the speed caps the command', async () => {
    const config = macro('M203', 'SET_VELOCITY_LIMIT VELOCITY={[params.X|float, params.Y|float]|min}');
    const { text, summary, most } = await print(config, `M203 X120 Y100 Z9\n${WALLS}`);
    expect(summary.asSliced).toEqual([]);
    expect(most('cruiseSpeed')).toBeLessThanOrEqual(100);
    expect(text).toMatch(/VELOCITY=100 .*UNRING=1 UNRING_SLICED=100,/);
  });

  test.each([
    ['has a step', 'SET_VELOCITY_LIMIT ACCEL={1000 if params.S|float > 4000 else params.S}'],
    ['goes by the printer', 'SET_VELOCITY_LIMIT ACCEL={[params.S|float, printer.toolhead.position.z]|min}'],
  ])('that %s leaves the print as sliced', async (_, body) => {
    const { text, summary } = await print(m204(body), WALLS);
    expect(summary.asSliced).toMatchObject([{ share: 1 }]);
    expect(text).toContain(WALLS);
  });

  test('any scaled and capped choice of parameters is found again', () => {
    const rules = fc.record({
      least_of: fc.subarray([...'SPT'], { minLength: 1 }),
      times: fc.constantFrom(0.25, 0.5, 1, 2),
      at_most: fc.integer({ min: 900, max: 60_000 }),
    });
    const words = fc.record(
      Object.fromEntries([...'SPT'].map((letter) => [letter, fc.integer({ min: 1, max: 1e5 })])),
    );
    const after = (sets, call) => settingsAfter(sets, (name) => call[name]);
    fc.assert(
      fc.property(rules, words, (max_accel, call) => {
        const tried = callsToTry('M204', 'SPT').map((each) => ({
          words: each,
          changes: after({ max_accel }, each),
        }));
        expect(after(setsThatFit(tried), call)).toEqual(after({ max_accel }, call));
      }),
    );
  });
});

test.each([
  ['M220 S40', { speed_factor: 40 }],
  ['M221 S{params.FLOW|default(95)|float}', { extrude_factor: { from: ['FLOW'], otherwise: 95 } }],
  ['{% if params.FLEX %}\nM220 S40\n{% endif %}', { speed_factor: 'unknown' }],
  ['{% if params.RESET %}\nM220 S100\nM221\n{% endif %}', undefined],
  ['SAVE_GCODE_STATE NAME=a\nM220 S100\nG1 X5\nRESTORE_GCODE_STATE NAME=a', undefined],
  ['M220 S40\nSAVE_GCODE_STATE\nM220 S100\nRESTORE_GCODE_STATE', { speed_factor: 40 }],
])("a macro's factors are read: %j", (body, sets) => {
  expect(macrosOf(macro('BEGIN_JOB', body)).BEGIN_JOB.sets).toEqual(sets);
});

test.each([
  [
    'is not in the profile',
    '',
    '',
    [expect.stringMatching(/does not say what START_PRINT does.* more than 0.02/)],
  ],
  ['sets none', macro('START_PRINT', 'G28'), '', []],
  ['is overruled by the file', '', 'SET_PRESSURE_ADVANCE ADVANCE=0.02\n', []],
])("a start macro's advance is warned of only while in doubt: it %s", async (_, config, line, warnings) => {
  const extruder = { ...knownPrinter().extruder, pressure_advance: 0.02 };
  expect(await print(config, `START_PRINT\n${line}${WALLS}`, { extruder })).toMatchObject({ warnings });
});
