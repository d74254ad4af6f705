import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { LookAhead } from '../../../../src/core/plan/look-ahead.js';
import { movesInPlane } from '../../../../src/core/gcode/moves.js';
import { RetractionMerger } from '../../../../src/core/plan/travels/retraction-merger.js';
import { fixturePath, printerProfile } from '../../../support/files.js';
import { between, feed, gcode, total } from './support.js';

const PROFILE = printerProfile('sv08');
const MOST_FILAMENT_PER_MM = 0.64 / (Math.PI * 0.875 ** 2);
const [RETRACT, RETURN, LINE] = ['G1 E-.8 F2400', 'G1 E.8 F2400', 'G1 Y120 E.6 F3000'];

function merge(text) {
  const [sliced, moves] = [[], []];
  const merger = new RetractionMerger(PROFILE, (move) => moves.push(move));
  feed(text, PROFILE, { add: (move) => sliced.push(move), stop() {} });
  feed(text, PROFILE, merger);
  return { sliced, moves, totals: merger.totals };
}

function plan(moves) {
  const planned = [];
  const planner = new LookAhead(PROFILE, (move) => planned.push(move));
  moves.forEach((move) => planner.add(move));
  planner.stop();
  return planned;
}
const seconds = (moves) => total(plan(moves), (move) => move.duration);

test('a long travel hides both pauses', () => {
  const { sliced, moves, totals } = merge(gcode(RETRACT, 'G1 X200 F18000', RETURN, LINE));
  expect(moves.every(movesInPlane)).toBe(true);
  expect(totals).toEqual({ travels: 1, savedSeconds: expect.closeTo(0.08, 2) });
  expect(seconds(sliced) - seconds(moves)).toBeGreaterThanOrEqual(totals.savedSeconds);
});

test.each([10, 30, 100])('after %i mm the filament meets the next line in position and speed', (mm) => {
  const { moves } = merge(gcode(RETRACT, `G1 X${100 + mm} F18000`, RETURN, LINE));
  const [arrival, line] = plan(moves).slice(-2);
  expect(arrival.hasPath).toBe(true);
  expect(total(moves.slice(0, -1), (move) => move.extrusion)).toBeCloseTo(0, 12);
  expect(line.startSpeed).toBeGreaterThan(0);
  expect(Math.abs(arrival.rateE * arrival.endSpeed - line.rateE * line.startSpeed)).toBeLessThan(1 + 1e-9);
});

test('a Z-hop carries the retraction up and the return down', () => {
  const { moves } = merge(gcode(RETRACT, 'G1 Z1.5 F900', 'G1 X102 F18000', 'G1 Z1', RETURN));
  expect(moves.map(({ dz, extrusion }) => [dz, extrusion])).toEqual([
    [0.5, -0.8],
    [0, 0],
    [-0.5, 0.8],
  ]);
});

test.each([
  ['a travel too short to carry the filament', [RETRACT, 'G1 X103 F18000', RETURN]],
  ['a purge', [RETRACT, 'G1 X200 F18000', 'G1 E5 F2400']],
  ['a prime that follows no retraction', ['G1 X200 F18000', 'G1 E.2 F2400']],
  ['the last retraction of a print', [RETRACT, 'G1 X200 F18000']],
  ['a retraction with no travel', [RETRACT, RETURN]],
  ['a return in another object', [RETRACT, 'G1 X200 F18000', 'EXCLUDE_OBJECT_START NAME=b', RETURN]],
  ['a return after a wait', [RETRACT, 'G1 X200 F18000', 'G4 P100', RETURN]],
])('%s stays as sliced', (_, lines) => {
  const { sliced, moves, totals } = merge(gcode(...lines));
  expect(moves).toEqual(sliced);
  expect(totals.travels).toBe(0);
});

test('a real print is quicker by about the time reported', () => {
  const { sliced, moves, totals } = merge(readFileSync(fixturePath('prints', 'symbol.gcode'), 'latin1'));
  const saved = seconds(sliced) - seconds(moves);
  expect(totals.savedSeconds).toBeGreaterThan(0.3);
  expect(saved / totals.savedSeconds).toBeGreaterThanOrEqual(1);
  expect(saved / totals.savedSeconds).toBeLessThan(1.1);
});

test("any travel keeps its path, filament and lines, inside Klipper's extrusion checks", () => {
  const leg = fc.oneof(
    {
      weight: 4,
      arbitrary: fc
        .tuple(between(-40, 40), between(-9, 9))
        .map(([x, y]) => `X${x.toFixed(3)} Y${y.toFixed(3)}`),
    },
    fc.constantFrom('Z.4', 'Z-.4', 'X.0005', 'X3 Z.2', 'X-2 E-.1'),
  );
  fc.assert(
    fc.property(fc.array(leg, { minLength: 1, maxLength: 6 }), between(0.1, 6), (legs, mm) => {
      const commands = [`E-${mm} F2400`, ...legs.map((words) => `${words} F12000`), `E${mm} F1800`];
      const { sliced, moves } = merge(
        gcode('G91', ...commands.flatMap((words, i) => [`;${i}`, `G1 ${words}`])),
      );
      const lines = (list) => list.flatMap((move) => move.linesBefore ?? []).map(({ text }) => text);
      const length = ({ dx, dy, dz }) => Math.hypot(dx, dy, dz);
      expect(lines(moves)).toEqual(lines(sliced));
      for (const measure of [length, (m) => m.dx, (m) => m.extrusion, (m) => Math.abs(m.extrusion)])
        expect(total(moves, measure)).toBeCloseTo(total(sliced, measure), 9);
      moves.forEach((move, i) => {
        const next = moves[i + 1];
        if (next) expect(Math.hypot(move.x + move.dx - next.x, move.y + move.dy - next.y)).toBeLessThan(1e-9);
        if (movesInPlane(move)) expect(move.extrusion / length(move)).toBeLessThan(MOST_FILAMENT_PER_MM);
      });
      expect(seconds(moves)).toBeLessThanOrEqual(seconds(sliced));
    }),
    { numRuns: 400 },
  );
});
