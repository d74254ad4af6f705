import { describe, expect, test } from 'vitest';
import { printerProfile } from '../../support/files.js';
import { stepsAfterStart } from '../../support/steps.js';

const linesOf = (text, profile = undefined) => stepsAfterStart(text, profile).lines;
const settingsAfter = (text) => stepsAfterStart(text).end.settings;

describe.each([
  ['none', ['M106 S255', 'M104 S0 T1', 'M73 P5 R9', 'M117 5 G1 X1', 'SET_PRINT_STATS_INFO CURRENT_LAYER=2']],
  ['none', ['M900 K0', 'M862.3 P "MINI"', 'M200 D0', 'G92 E0', 'M486 T4', 'M486 AShape', ';TYPE:Skin', '%']],
  ['object', ['EXCLUDE_OBJECT_END NAME=Ring1_x10', 'M486 S-1', '; printing object a', ';MESH:a.stl']],
  ['object', ['; stop printing object a', ';PRINTING_ID: 0']],
  ['accel', ['M204 S500', 'M204 P500', 'SET_VELOCITY_LIMIT ACCEL=500']],
  ['limits', ['SET_VELOCITY_LIMIT ACCEL=500 ACCEL_TO_DECEL=250', 'M205 X8 Y8', 'M201 X500']],
  ['stop', ['G4', 'G4 P100', 'M400', 'M109 R170', 'M190 S60', 'G10', 'TEMPERATURE_WAIT SENSOR=a MINIMUM=1']],
  ['foreign', ['SET_INPUT_SHAPER SHAPER_FREQ_X=40', 'SAVE_GCODE_STATE', 'SET_GCODE_OFFSET Z=.1', 'G1 A5']],
  ['foreign', ['M221 S', 'M220 S0', 'M204 S0', 'SET_VELOCITY_LIMIT VELOCITY=-1', 'G4 P-1']],
])('effect %s', (effect, texts) => {
  test.each(texts)('%s passes unchanged and leaves the position known', (text) => {
    const { lines, moves } = stepsAfterStart(`${text}\nG1 X90`);
    expect(lines).toMatchObject([{ text, effect }]);
    expect(moves).toMatchObject([{ x: 100, y: 100, speed: 100 }]);
  });
});

test('the profile can name macros as harmless, but not commands that are understood', () => {
  const profile = printerProfile('bedslinger', { harmless_macros: ['_on_layer_change', 'G28'] });
  const lines = linesOf('_ON_LAYER_CHANGE LAYER=2\nG28', profile);
  expect(lines.map((line) => line.effect)).toEqual(['none', 'foreign']);
});

test.each([
  ['M204 S500 P900', { accel: 500 }],
  ['M204 P900 R100 T800', { accel: 800 }],
  ['M204 P900', { accel: 7000 }],
  ['SET_VELOCITY_LIMIT ACCEL_TO_DECEL=100', { accel: 7000, minimumCruiseRatio: 0.5 }],
  ['set_velocity_limit velocity=90 square_corner_velocity=0', { velocity: 90, squareCornerVelocity: 0 }],
])('%s sets the limits that Klipper would', (text, limits) => {
  expect(settingsAfter(text).limits).toMatchObject(limits);
});

test("the file's own shaper becomes the one to put back", () => {
  expect(settingsAfter('SET_INPUT_SHAPER SHAPER_FREQ_X=40').shaper).toEqual({
    SHAPER_FREQ_X: 40,
    SHAPER_FREQ_Y: 32.5,
  });
  expect(settingsAfter('SET_INPUT_SHAPER SHAPER_FREQ_X=0 SHAPER_FREQ_Y=0').shaper).toEqual({});
});

test('pressure advance stops the head only when it goes on or off, or its smoothing changes', () => {
  const changes = [
    'ADVANCE=.02',
    'ADVANCE=.03',
    'ADVANCE=0',
    'ADVANCE=0',
    'ADVANCE=.01',
    'SMOOTH_TIME=.02',
    'SMOOTH_TIME=.02',
  ];
  const lines = linesOf(changes.map((change) => `SET_PRESSURE_ADVANCE ${change}`).join('\n'));
  expect(lines.map((line) => line.effect).join(' ')).toBe('none none stop none stop stop none');
});

test('dwells and firmware retractions take their time, and a repeated G10 none', () => {
  const lines = linesOf('G4 P250\nG4 S30\nG10\nG10\nSET_RETRACTION RETRACT_LENGTH=4\nG10');
  // At 40 mm/s and 2000 mm/s².
  const expected = [0.25, 0, 0.8 / 40 + 40 / 2000, 0, 0, 4 / 40 + 40 / 2000];
  expect(lines.map((line) => line.seconds ?? 0)).toEqual(
    expected.map((seconds) => expect.closeTo(seconds, 9)),
  );
});

describe('coordinates', () => {
  const lastMove = (text) => stepsAfterStart(text).moves.at(-1);

  test('G92 renames the position and moves the origin, until homing', () => {
    expect(lastMove('G92 X10\nG1 X20')).toMatchObject({
      x: 10,
      dx: 10,
      settings: { originX: 90, originY: 0 },
    });
    expect(lastMove('G92\nG1 Z1')).toMatchObject({ x: 0, y: 0, z: 0, dz: 1 });
    expect(settingsAfter('G92 X10\nG28').originX).toBe(0);
  });

  test('an adjusted offset keeps the position known, while a replaced one does not', () => {
    expect(lastMove('SET_GCODE_OFFSET X_ADJUST=2\nG1 X0')).toMatchObject({ x: 98, settings: { originX: 2 } });
    expect(lastMove('SET_GCODE_OFFSET X=2 MOVE=1\nG1 X0')).toMatchObject({
      x: 100,
      settings: { originX: 2 },
    });
    expect(lastMove('SET_GCODE_OFFSET X=2\nG1 X0')).toBeUndefined();
  });

  test('a restored state brings back modes, feed and E, and the position if it moves', () => {
    const detour =
      'SAVE_GCODE_STATE NAME=a\nG91\nM220 S50\nM204 S900\nG1 X5 E3 F60\nRESTORE_GCODE_STATE NAME=a';
    const { moves, end } = stepsAfterStart(`${detour}\nG1 X0`);
    expect(moves[1]).toMatchObject({ x: 105, dx: -105, speed: 100, settings: { limits: { accel: 900 } } });
    expect(end.filament).toBe(0);
    expect(lastMove(`${detour} MOVE=1\nG1 X0`).x).toBe(100);
  });

  test('a state that a macro may have saved tells nothing', () => {
    expect(lastMove('RESTORE_GCODE_STATE NAME=b\nG1 X0')).toBeUndefined();
    expect(lastMove('SAVE_GCODE_STATE\nPARK\nRESTORE_GCODE_STATE MOVE=1\nG1 X0')).toBeUndefined();
  });
});
