import { expect, test } from 'vitest';
import { readText } from '../../../src/core/gcode/reader.js';
import { PathPlanner } from '../../../src/core/plan/path-planner.js';
import { printerProfile } from '../../support/files.js';
import { KNOWN_START } from '../../support/steps.js';

function pathOf(text, changes = {}) {
  const profile = printerProfile('bedslinger', changes);
  return [...new PathPlanner({ profile }).plan(readText(profile, KNOWN_START + text))];
}

const movesIn = (path) => path.filter(({ kind }) => kind === 'strokeMove');
const strokesIn = (path) => [...new Set(movesIn(path).map(({ stroke }) => stroke))];
const zigzag = (count) =>
  Array.from({ length: count }, (_, i) => `G1 X${i % 2 ? 100 : 110} E.3 F18000\n`).join('');

test('a stroke has one set of motor limits, so the head rests where the file raises them', () => {
  const path = pathOf('M204 S2000\nG1 X120 E1\nM204 S4000\nG1 X140 E1\n', { motors: undefined });
  expect(strokesIn(path).map(({ motorLimits }) => motorLimits.accel)).toEqual([2000, 4000]);
  expect(movesIn(path)[0].timed.endSpeed).toBe(0);
});

test('the head rests at the end of a line for a command at which some firmware would stop it', () => {
  const text = 'G1 X120 E1\nSET_PRESSURE_ADVANCE ADVANCE=0.05\nG1 X140\n';
  const extruder = { pressure_advance: 0.04, pressure_advance_smooth_time: 0.04 };
  expect(strokesIn(pathOf(text, { extruder }))).toHaveLength(2);
  expect(strokesIn(pathOf(text, { extruder, firmware: { advance_stops_head: false } }))).toHaveLength(1);
});

test.each([
  ['', 0],
  ['G4 P30\n', 0.03],
  ['M400\n', undefined],
])('the stroke after a move that was sent whole knows how long ago that ended (%j)', (wait, seconds) => {
  const [{ arrival }] = strokesIn(pathOf(`EXCLUDE_OBJECT_START NAME=a\nG1 X120\n${wait}G1 Y120 E1\n`));
  expect(arrival?.secondsSince).toBe(seconds);
});

test("the nozzle keeps some of the motors' speed in hand", () => {
  const [{ timed }] = movesIn(
    pathOf('G1 X200 E3 F18000\n', { motors: { max_velocity: 100, max_accel: 9000 } }),
  );
  expect(timed.cruiseSpeed).toBeLessThan(100);
  expect(timed.cruiseSpeed).toBeGreaterThan(90);
});

test.each([
  [5000, 0.8],
  [7000, 0.9],
])(
  'a late print gives up headroom only if it asks for more than the motors have (%d mm/s²)',
  (asked, part) => {
    const path = pathOf(`M204 S${asked}\n${zigzag(400)}`, { motors: { max_accel: 5000 } });
    expect(movesIn(path).at(-1).timed.accel).toBe(part * 5000);
  },
);
