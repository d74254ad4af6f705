// The emitter on commands that are made by hand.
import { expect, test } from 'vitest';
import { OutputList } from '../../../src/core/emit/output-moves.js';
import { StrokeEmitter } from '../../../src/core/emit/stroke-emitter.js';
import { printerProfile } from '../../support/files.js';
import { endOf, stepsAfterStart } from '../../support/steps.js';

const profile = printerProfile();
const [SLICED] = stepsAfterStart('G1 X101 E.03\n').moves;
const filamentOf = (items) => items.reduce((sum, { move }) => sum + move.extrusion, 0);

/** A whole stroke along X, from its positions and its filament at each knot. */
function strokeOf(xs, filament, highestX = 200) {
  const padded = (values) => Float64Array.of(values[0], values[0], ...values, values.at(-1), values.at(-1));
  const [x, extruded] = [padded(xs), padded(filament)];
  const steady = (value) => x.map(() => value);
  const moveIndex = new Int32Array(x.length);
  return {
    kind: 'chunk',
    ...{ x, y: steady(100), fittedExtruded: extruded, moves: [SLICED], first: 2, last: xs.length + 1 },
    path: { x, y: steady(100), z: steady(1), extruded, retracted: steady(0), moveIndex },
    ...{ startsStroke: true, endsStroke: true, knotSeconds: 0.003, alternatingGain: 0 },
    motorLimits: { velocity: 300, accel: 20000 },
    area: [
      [0, highestX],
      [0, 200],
    ],
  };
}

const emit = (...strokes) => [...new StrokeEmitter(profile).emit(strokes)];

test('filament that is due after the head has arrived is pushed at rest', () => {
  const moves = emit(strokeOf([100, 100.1, 100.2, 100.2, 100.2], [0, 0.003, 0.006, 0.016, 0.03]));
  expect(filamentOf(moves)).toBeCloseTo(0.03, 9);
  expect(moves.at(-1).move).toMatchObject({ dx: 0, dy: 0, dz: 0 });
  expect(moves.at(-1).move.extrusion).toBeGreaterThan(0.01);
});

test('what rounding leaves of each stroke adds up, and is sent', () => {
  const strokes = Array.from({ length: 100 }, () => strokeOf([100, 100.1, 100.2], [0, 0.003, 0.006004]));
  expect(filamentOf(emit(...strokes))).toBeCloseTo(0.6004, 4.5);
});

test('no move carries more filament than Klipper accepts, and none is lost for that', () => {
  const moves = emit(strokeOf([100, 100.1, 100.2, 100.3, 100.4], [0, 0.3, 0.3, 0.3, 0.3]));
  const most = (0.4 * profile.extruder.max_extrude_cross_section) / (Math.PI * 0.875 ** 2);
  expect(Math.max(...moves.map(({ move }) => move.extrusion))).toBeLessThan(most);
  expect(filamentOf(moves)).toBeCloseTo(0.3, 9);
});

test('a point that is off the bed is held to its edge', () => {
  const moves = emit(strokeOf([100, 100.1, 100.209, 100.1, 100], [0, 0, 0, 0, 0], 100.1995));
  expect(Math.max(...moves.map(({ move }) => endOf(move)[0]))).toBeCloseTo(100.1995, 9);
});

test('rounding never turns a push into a pull', () => {
  const output = new OutputList();
  output.owe(-0.9e-5);
  output.move({ ...SLICED, extrusion: 0.1e-5 }, SLICED, SLICED.settings.limits, 0.01);
  expect(output.items[0].move.extrusion).toBe(0);
});

test('a move that is written before an M220 gets its feed by the factor that is still in force', () => {
  const { moves, lines } = stepsAfterStart('M117\nM220 S50\nG1 X101 F6000\n');
  const output = new OutputList();
  output.lines([lines[0]]);
  output.move(moves[0], moves[0], SLICED.settings.limits, 0.02, [lines[1]]);
  output.move(moves[0], moves[0], SLICED.settings.limits, 0.02);
  expect(output.items.flatMap(({ feed }) => feed ?? [])).toEqual([3000, 6000]);
});
