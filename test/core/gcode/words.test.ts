import fc from 'fast-check';
import { parseLine } from 'gcode-parser';
import { expect, test } from 'vitest';
import { Parameters, parseCommand } from '../../../src/core/gcode/command.js';
import { MoveWords, readMoveWords, scanPlainMove } from '../../../src/core/gcode/move-words.js';
import { Words } from '../../../src/core/gcode/words.js';

test.each([
  ['g1x1e.5', 'G1'],
  ['  N12 G1 X5*71', 'G1'],
  ['G01 X5', 'G01'],
  ['M862.3 P "MINI"', 'M862.3'],
  ['M117 50% G1 X10', 'M117'],
  ['EXCLUDE_OBJECT_START NAME=Ring1_x10', 'EXCLUDE_OBJECT_START'],
  ['print_start bed=70\r', 'PRINT_START'],
  ['NOZZLE_WIPE', 'NOZZLE_WIPE'],
  [' ; G1 X5', ''],
  ['# G1 X5', ''],
])('the command of %j is %j, as in Klipper', (text, name) => {
  expect(parseCommand(text).name).toBe(name);
});

test('extended parameters may be quoted, in any case, and followed by a checksum or comment', () => {
  const read = (text) => new Parameters(parseCommand(text));
  expect(read('N3 set_velocity_limit accel="5e3"*17').number('ACCEL')).toBe(5000);
  expect(read('SET_VELOCITY_LIMIT ACCEL=500 # VELOCITY=1').count).toBe(1);
  expect(read('SAVE_GCODE_STATE NAME="a b"').text('NAME')).toBe('A B');
});

test('the fast path reads plain moves exactly as gcode-parser does', () => {
  const word = fc.stringMatching(/^[XYZEF]-?(\d{1,6}|\d{1,6}\.|\d{0,6}\.\d{1,9}) {0,2}$/);
  const ending = fc.constantFrom('', '\r', '; X9', ';');
  fc.assert(
    fc.property(
      fc.constantFrom('G0 ', 'G1 '),
      fc.array(word, { maxLength: 6 }),
      ending,
      (name, words, end) => {
        const [text, fast] = [name + words.join('') + end, new MoveWords()];
        expect(scanPlainMove(text, fast)).toBe(end[0] === ';' ? text.indexOf(';') : text.length);
        const parsed = parseLine(text).words.map(([letter, value]) => [letter.toLowerCase(), value]);
        expect({ ...fast }).toEqual({ ...new MoveWords(), ...Object.fromEntries(parsed.slice(1)) });
      },
    ),
    { numRuns: 1000 },
  );
});

test('whatever else the fast path accepts, the full reader reads the same', () => {
  const piece = fc.constantFrom(...'XYZEFAe-+.;*( \t\r', 'X1', ' E2', '0', '75', '1234567');
  let accepted = 0;
  fc.assert(
    fc.property(fc.array(piece, { maxLength: 8 }), (pieces) => {
      const [text, fast, full] = [`G1 Y3${pieces.join('')}`, new MoveWords(), new MoveWords()];
      if (scanPlainMove(text, fast) < 0) return;
      readMoveWords(text, new Words(parseCommand(text)), full);
      expect(fast).toEqual(full);
      accepted++;
    }),
    { numRuns: 5000 },
  );
  expect(accepted).toBeGreaterThan(500);
});
