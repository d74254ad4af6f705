import fc from 'fast-check';
import { expect, test } from 'vitest';
import { UnringError } from '../../../src/core/errors.js';
import { LIMIT_NAMES } from '../../../src/core/gcode/limits.js';
import { KNOWN_START, linesOf, stepsOf } from '../../support/steps.js';

const SAMPLE = `${KNOWN_START}; printing object a
M204 P500 T900
G1 X110 Y95.5 E.4 F1800 ; wall
G3 X110 Y95.5 Z1.4 I2 J-1 E1
G10
SET_RETRACTION RETRACT_LENGTH=1 RETRACT_SPEED=30
G11
SET_VELOCITY_LIMIT ACCEL=3000 MINIMUM_CRUISE_RATIO=0.4
SAVE_GCODE_STATE NAME=a
SET_GCODE_OFFSET X_ADJUST=1 MOVE=1
G91
G0 X-5 Z+1
RESTORE_GCODE_STATE NAME=a
M220 S120
M82
G92 E-3
N7 G1X90E-2.5*12
G4 P250
T1 X155 Y152
G28 X
`;

const DEBRIS = [
  ...'\0\r\n\xff;*="-.09 eEXN',
  'NaN',
  '1e999',
  '9'.repeat(400),
  '99999',
  '.0000001',
  '__proto__',
];
const mutation = fc.tuple(fc.nat(SAMPLE.length), fc.nat(4), fc.constantFrom('', ...DEBRIS));
const mutate = (text, [at, removed, added]) => text.slice(0, at) + added + text.slice(at + removed);

test('a damaged file gives finite moves or a one-line refusal', async () => {
  const outcomes = { read: 0, refused: 0 };
  await fc.assert(
    fc.asyncProperty(fc.array(mutation, { minLength: 1, maxLength: 4 }), async (mutations) => {
      let steps;
      try {
        steps = stepsOf(await linesOf(mutations.reduce(mutate, SAMPLE)));
      } catch (error) {
        expect(error).toBeInstanceOf(UnringError);
        expect(error.message).toMatch(/^[ -~]+$/);
        outcomes.refused++;
        return;
      }
      const numbers = [
        ...steps.moves.flatMap(({ x, y, z, dx, dy, dz, extrusion, speed }) => [
          x + y + z,
          dx + dy + dz,
          extrusion,
          1 / speed,
        ]),
        ...steps.lines.map((line) => line.seconds ?? 0),
        ...LIMIT_NAMES.map(({ key }) => steps.end.settings.limits[key]),
      ];
      expect(numbers.every(Number.isFinite)).toBe(true);
      outcomes.read++;
    }),
    { numRuns: 1500 },
  );
  expect(Math.min(outcomes.read, outcomes.refused)).toBeGreaterThan(200);
});
