import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { wallLoop } from '../../../src/calibrate/tower/outline.js';
import { labelOf } from '../../../src/calibrate/tower/slice-tower.js';
import { readSlicedExample } from '../../../src/calibrate/tower/sliced-example.js';
import { keptAbove, surroundOf } from '../../../src/calibrate/tower/surround.js';
import { scratchFolder } from '../../support/files.js';
import { KNOWN_START, stepsOf } from '../../support/steps.js';
import { BY_FLAGS, tower, towerProfile } from './tower.js';

const SLICED = `; thumbnail
EXCLUDE_OBJECT_DEFINE NAME=a
M104 S150
PRINT_START EXTRUDER=215 BED=60 ; heat
M82
G92 E0
G1 E-0.8 F2000
;LAYER_CHANGE
M107
SET_PRESSURE_ADVANCE ADVANCE=0.03
TIMELAPSE_TAKE_FRAME
G1 X50 Y50 Z0.2
G1 E0
G1 X70 Y50 E1
;LAYER_CHANGE
M104 S205
M106 S200
M106 P2 S50
G1 Z0.4
G1 X70 Y90 E4
M106 S255
G1 X50 Y90 E5
M204 S3000
G1 X55 Y90
G1 X60 Y90 E4.7
G1 E4.2
EXCLUDE_OBJECT_END NAME=a
G1 Z2.4
G1 X0 Y200
PRINT_END
; z_offset = -0.05
`;

function example(content = SLICED) {
  const path = join(scratchFolder(), 'part.gcode');
  writeFileSync(path, content);
  return readSlicedExample(path, towerProfile());
}

test.each([
  ['as sliced', SLICED],
  ['saved by Windows', Buffer.from(`\ufeff${SLICED.replaceAll('\n', '\r\n')}`, 'utf16le')],
])('a file %s gives its code, without what belongs to its own print', async (_, content) => {
  expect(await example(content)).toEqual({
    start: [
      'M104 S150',
      'PRINT_START EXTRUDER=215 BED=60 ; heat',
      'M82',
      'G92 E0',
      'G1 E-0.8 F2000',
      'SET_PRESSURE_ADVANCE ADVANCE=0.03',
    ],
    priming: ['G1 E0.8 F1200'],
    end: ['G90', 'M82', 'G92 E5', 'M204 S3000', 'G1 E4.2', 'G1 Z2.4', 'G1 X0 Y200', 'PRINT_END'],
    climate: { nozzle: 205, fan: 200 },
    zOffset: -0.05,
    centre: [60, 70],
  });
});

test('a temperature for probing is not taken for the one to print at', async () => {
  const sliced = await example(SLICED.replace('M104 S205\n', ''));
  expect(surroundOf(sliced, {}, () => {}).afterFirstLayer).toEqual(['M106 S200']);
});

test("flags take the place of the file's temperatures, and purging start code gets a hot nozzle", async () => {
  const { start, afterFirstLayer } = surroundOf(await example(), { nozzleTemp: 240, fan: 20 }, () => {});
  expect([start[0], start.at(-1), afterFirstLayer]).toEqual(['M104 S150', 'M109 S240', ['M106 S51']]);
  const purging = surroundOf(undefined, { ...BY_FLAGS, bedTemp: 0, start: 'G28\nG1 X200 E10' }, () => {});
  expect(purging.start).toEqual(['M109 S210', 'G28', 'G1 X200 E10', 'M109 S210']);
});

test.each([
  [{ nozzleTemp: 200, start: 'G28' }, /never guessed.*add --bed-temp, --end\./],
  [{ ...BY_FLAGS, start: 'PRINT_START BED=[first_layer_bed_temperature]' }, /placeholder \[first/],
  [{ sliced: SLICED.replace('EXTRUDER=215 ', '') }, /no temperature for the nozzle/],
  [{ sliced: SLICED.replaceAll(';LAYER_CHANGE\n', '') }, /like.gcode: It has no printed layer/],
  [{ ...BY_FLAGS, advances: [0.02] }, /could not be put back/, { extruder: {} }],
  [BY_FLAGS, /--centre/, { stepper_x: undefined }],
  [BY_FLAGS, /would leave the bed/, { stepper_y: { position_max: 60 } }],
])('nothing is guessed: refusal %#', async (options, message, changes = {}) => {
  await expect(tower(options, towerProfile(changes))).rejects.toThrow(message);
});

test('no end code takes the nozzle down into the tower', () => {
  const move = fc
    .tuple(fc.constantFrom('G1 Z', 'g0 X5 z', 'G1Z'), fc.integer({ min: -50, max: 90 }))
    .map((parts) => parts.join(''));
  fc.assert(
    fc.property(fc.array(fc.oneof(move, fc.constantFrom('G90', 'G91'))), (end) => {
      const { moves } = stepsOf([...KNOWN_START.split('\n'), 'G1 Z36', ...keptAbove(end, 36)]);
      expect(moves.filter(({ z, dz }) => z + dz < 36)).toEqual([]);
    }),
  );
});

test('a label stands out of the back wall, fits on it, and reads from left to right', () => {
  const raised = (label, row) =>
    wallLoop(0, label, row, 0.3).flatMap(([x, y]) => (y > 30.1 ? [+x.toFixed(1)] : []));
  // Seen from behind, X falls to the right.
  expect([0, 1, 3, 5].map((row) => raised('S', row))).toEqual([[11.2, 8.4], [12.8, 11.6], [9.6, 8.4], []]);
  fc.assert(
    fc.property(fc.double({ min: 0, max: 2, noNaN: true }), fc.nat(4), (advance, row) => {
      expect(Math.min(...raised(labelOf({ isCompensated: true, advance }), row))).toBeGreaterThan(-25);
    }),
  );
});
