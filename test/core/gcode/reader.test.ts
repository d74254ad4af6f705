import { describe, expect, test } from 'vitest';
import { printerProfile } from '../../support/files.js';
import { endOf, stepsAfterStart, stepsOf } from '../../support/steps.js';

const extrusions = ({ moves }) => moves.map((move) => Number(move.extrusion.toFixed(9)));
const effects = ({ lines }) => lines.map((line) => line.effect).join(' ');

describe('moves', () => {
  test.each([
    'G1 X1 Z0.5 E-0.8',
    'G0 X1 Z0.5 E-0.8',
    'g1 x1 z.5 e-.8',
    'G1X1Z.5E-.8',
    'g1x1z.5e-.8',
    '\tG1  X 1.\tZ+0.5 E-.8 \r\r',
    'N10 G1 X1 Z0.5 E-0.8*99',
  ])('%j is the same move', (line) => {
    const move = { x: 100, y: 100, z: 1, dx: -99, dy: 0, dz: -0.5, extrusion: -0.8, speed: 100 };
    expect(stepsAfterStart(line).moves).toMatchObject([move]);
  });

  test('absolute E follows G92, to negative values too', () => {
    const steps = stepsAfterStart('M82\nG1 X1 E2\nG92 E-25\nG1 E0\nG1 X2 E.5');
    expect([extrusions(steps), effects(steps), steps.end.filament]).toEqual([
      [2, 25, 0.5],
      'modes none',
      0.5,
    ]);
  });

  test('G91 makes E relative even under M82', () => {
    const steps = stepsAfterStart('M82\nG1 E5\nG91\nG1 X-5 Z2 E-1\nG90\nG1 E5');
    expect([extrusions(steps), endOf(steps.moves[1])]).toEqual([
      [5, -1, 1],
      [95, 100, 3],
    ]);
  });

  test('a bare feed or a move to the same place is idle, and a trailing comment is a line of its own', () => {
    const { lines, moves } = stepsAfterStart('G1 X100 E0\nG1 F600 ; slow\nG1 X90 ; \xb0\r');
    expect(lines.map((line) => [line.effect, line.text])).toEqual([
      ['idle', 'G1 X100 E0'],
      ['idle', 'G1 F600 '],
      ['none', '; slow'],
      ['none', '; \xb0\r'],
    ]);
    expect(moves).toMatchObject([{ speed: 10, lineNumber: 8 }]);
  });

  test('M220 scales the speed, while M221 is left to the printer', () => {
    const { moves } = stepsAfterStart('M220 S50\nM221 T0 S94.00\nG1 X1 E1\nM220\nG1 X2');
    expect(moves).toMatchObject([
      { speed: 50, extrusion: 1, settings: { flowFactor: 0.94 } },
      { speed: 100 },
    ]);
  });
});

describe('arcs', () => {
  test.each([
    ['a quarter', 'G3 X110 Y110 J10', 15, [110, 110, 1]],
    ['the long way round', 'G2 X110 Y110 J10', 47, [110, 110, 1]],
    ['a full circle', 'G2 I5', 31, [100, 100, 1]],
    ['a helical hop with no X or Y', 'G3 Z1.4 I1.25 J0 P1 F30000', 7, [100, 100, 1.4]],
    ['less than one piece', 'G3 X100.1 Y100.1 J.1', 1, [100.1, 100.1, 1]],
  ])('%s is cut as Klipper cuts it', (_, line, count, end) => {
    const { moves } = stepsAfterStart(`${line} E3`);
    expect(moves).toHaveLength(count);
    expect(endOf(moves.at(-1))).toEqual(end.map((value) => expect.closeTo(value, 9)));
    for (const move of moves) expect(move.extrusion).toBeCloseTo(3 / count, 12);
  });

  test.each([
    ['G17\nG3 X110 I5', [105, 95, 1]],
    ['G18\nG2 X110 I5', [105, 100, 6]],
    ['G19\nG2 Y110 J5', [100, 105, 6]],
  ])('%j bulges in its own plane', (text, middle) => {
    const { moves } = stepsAfterStart(text, printerProfile('bedslinger', { gcode_arcs: { resolution: 7 } }));
    expect(endOf(moves[0])).toEqual(middle.map((value) => expect.closeTo(value, 9)));
  });
});

describe('after a macro', () => {
  test.each(['PRINT_START', 'T1 X155 Y152', 'TIMELAPSE_TAKE_FRAME', 'PAUSE', 'M600', 'G28 X', 'G01 X5'])(
    '%s, moves pass through until X and Y are both known',
    (macro) => {
      const steps = stepsAfterStart(`${macro}\nG1 X5\nG91\nG1 Y1\nG90\nG1 Y6 ; both\nG1 X7`);
      expect(effects(steps)).toBe('foreign foreign modes foreign modes foreign');
      expect(steps.lines.at(-1)).toMatchObject({ text: 'G1 Y6 ; both', presumedMoves: [{ x: 5 }] });
      expect(steps.moves).toMatchObject([{ x: 5, y: 6, dx: 2 }]);
    },
  );

  test('the first line to set Z, or an absolute E, passes through too', () => {
    const steps = stepsAfterStart('M82\nWIPE\nG1 X1 Y1\nG1 X2\nG1 X3 E1\nG1 X4 E2\nG1 Z1\nG1 Z2');
    expect(steps.moves.map((move) => move.lineNumber - 5)).toEqual([4, 6, 8]);
  });

  test('a relative Z move passes through while Z is unknown', () => {
    expect(stepsAfterStart('WIPE\nG1 X1 Y1\nG91\nG1 Z10').moves).toEqual([]);
  });

  test('the line carries the state that it must find', () => {
    const { lines } = stepsAfterStart('M82\nM204 S900\nG1 X1 E7 F1200\nPAUSE\nPAUSE');
    const settings = { relativeExtrusion: false, limits: { accel: 900 } };
    expect(lines.at(-2).before).toMatchObject({ feed: 1200, filament: 7, settings });
    expect(lines.at(-1).before.filament).toBeUndefined();
  });
});

describe('a file that does not state its E mode', () => {
  const wall = (filament) => Array.from({ length: 300 }, (_, i) => `G1 X${i % 2} Y${i % 7} E${filament(i)}`);

  test('is relative if E keeps to one size', () => {
    const steps = stepsOf(['PRINT_START', 'G1 E-6', 'G1 X9 Y9', 'G1 E6', ...wall((i) => 0.1 + (i % 3) / 10)]);
    expect(extrusions(steps).slice(0, 4)).toEqual([6, 0.1, 0.2, 0.3]);
    expect(steps.lines[1].before.settings.relativeExtrusion).toBe(true);
  });

  test('is absolute if E keeps rising, wipes apart', () => {
    const steps = stepsOf(['G1 X9 Y9 E0', ...wall((i) => (i % 5 === 4 ? i - 2 : i + 1))]);
    expect(extrusions(steps).slice(0, 5)).toEqual([1, 1, 1, 1, -2]);
    expect(steps.moves.at(-1).lineNumber).toBe(301);
  });

  test('is decided at the end if it is short', () => {
    expect(extrusions(stepsOf('G1 X0 Y0\nG1 X9 E.5\nG1 Y9 E.5\nG1 X0 E.5'))).toEqual([0.5, 0.5, 0.5]);
  });

  test('has its purge line passed through if the mode follows it', () => {
    const steps = stepsOf('PRINT_START\nG1 X0 Y0\nG1 X99 E9\nG1 X0 E9\nM83\nG1 Y9 E1');
    expect([effects(steps), extrusions(steps)]).toEqual(['foreign foreign foreign foreign modes', [1]]);
  });

  test('still has a fault reported with its own line number', () => {
    expect(() => stepsOf('G1 X0 Y0\nG1 X1 E1\nG1 X2 E1..2')).toThrow(/^G-code line 3 /);
  });
});

test.each([
  ['G1 X1.2.3', 'X needs a plain decimal number'],
  ['G1 X1,5', 'X needs'],
  ['G1 X5 Y', 'Y needs'],
  ['G1 XNaN', 'X needs'],
  ['G1 X5 E1e-05', 'E needs'],
  ['G1 Y{machine_depth}', 'Y needs'],
  ['G1 X5 (move)', 'X needs'],
  [`G1 E${'9'.repeat(400)}`, 'E needs'],
  ['G92 E--1', 'E needs'],
  ['M204 S5.0.0', 'S needs'],
  ['SET_VELOCITY_LIMIT ACCEL=fast', 'ACCEL needs'],
  ['G1 X5 F0', 'feed above zero'],
  ['G20', 'inches'],
  ['M200 D1.75', 'E is a volume'],
  ['G2 X5 Y5 R10', 'radius'],
  ['G2 X5 Y5', 'no centre'],
  ['G2 I999999', 'pieces'],
  ['G1 X99999', 'over 10000 mm from the origin'],
  ['G1 Z999999', 'over 100000 mm from the origin'],
  ['G1 E99999', 'mm of filament'],
  ['G1 X5 F0.001', 'takes over 3600 s'],
])('%s is refused with its line number', (line, cause) => {
  expect(() => stepsAfterStart(line)).toThrow(
    new RegExp(`^G-code line 6 \\(.*\\): .*${cause}.*\\. [A-Z].*\\.$`),
  );
});
