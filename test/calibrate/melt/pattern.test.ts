import fc from 'fast-check';
import { expect, test } from 'vitest';
import { HIGHEST_LINE, advanceOfLine } from '../../../src/calibrate/melt/scale.js';
import { processedWithNotes } from '../../support/print-checks.js';
import { endOf } from '../../support/steps.js';
import { BY_FLAGS, towerProfile } from '../checks/tower.js';
import { evenestLines, pattern } from './pattern.js';

const profile = towerProfile();
const isLine = ({ move }) => move.extrusion > 0 && (move.dx || move.dy);

test('on any printer it is one layer on the bed, at flows that a hot end can melt, and the settings come back', async () => {
  const printers = fc.record({
    bed: fc.integer({ min: 130, max: 400 }),
    nozzle_diameter: fc.constantFrom(0.25, 0.4, 0.6, 0.8),
    filament_diameter: fc.constantFrom(1.75, 2.85),
    pressure_advance: fc.constantFrom(0, 0.02, 0.06, 0.7),
  });
  await fc.assert(
    fc.asyncProperty(printers, async ({ bed, ...extruder }) => {
      const axis = { position_min: 0, position_max: bed };
      const own = towerProfile({ stepper_x: axis, stepper_y: axis }, extruder);
      const { moves, end, rows } = await pattern(own);
      const lines = moves.filter(isLine);
      const places = lines.flatMap(({ move }) => endOf(move).slice(0, 2));
      expect(Math.min(...places)).toBeGreaterThan(0);
      expect(Math.max(...places)).toBeLessThan(bed);
      expect(new Set(lines.map(({ move }) => move.z)).size).toBe(1);
      const area = (Math.PI * extruder.filament_diameter ** 2) / 4;
      for (const { move, length, cruiseSpeed } of lines)
        expect((area * move.extrusion * cruiseSpeed) / length).toBeLessThan(12.1);
      expect(rows.every(({ from, to }) => from >= 1 && to <= HIGHEST_LINE)).toBe(true);
      expect(end.settings.advance.seconds).toBe(extruder.pressure_advance);
      expect(end.settings.limits.accel).toBe(own.printer.max_accel);
    }),
    { numRuns: 8 },
  );
});

test('each line is printed with the advance that its number stands for', async () => {
  const { text, moves } = await pattern(profile);
  const numbered = text.split('\n').flatMap((line, i) => {
    const [, number] = /^; row ., line (\d+)/.exec(line) ?? [];
    return number ? [[Number(number), moves.find(({ move }) => move.lineNumber > i + 1).move]] : [];
  });
  expect(numbered).toHaveLength(96);
  for (const [number, move] of numbered)
    expect(move.settings.advance.seconds).toBeCloseTo(advanceOfLine(number), 5);
});

test('a linear melt shows the same line in every row, and it is that of its advance', async () => {
  const melt = { model: 'tanh', nonlinear_offset: 0, linearization_velocity: 1, time_offset: 0 };
  const lines = evenestLines(await pattern(profile), { ...melt, linear_advance: advanceOfLine(28) });
  for (const line of lines) expect(Math.abs(line - 28)).toBeLessThanOrEqual(1);
});

test('it keeps the shaper on, ignores a saved melt, and is not processed again', async () => {
  const melt = {
    model: 'tanh',
    linear_advance: 0.02,
    nonlinear_offset: 0.1,
    linearization_velocity: 1,
    time_offset: 0,
  };
  const { text } = await pattern(towerProfile({}, { melt }));
  expect(text).toBe((await pattern(profile)).text);
  expect(text).not.toMatch(/SET_INPUT_SHAPER|SMOOTH_TIME/);
  expect(text).toMatch(/^UNRING_BEGIN[^]*^UNRING_END/m);
  expect((await processedWithNotes(text, profile)).text).toBe(text);
});

test.each([
  [towerProfile({ stepper_x: { position_min: 0, position_max: 90 } }), {}, /bed/],
  [profile, { start: 'G28\nSET_VELOCITY_LIMIT VELOCITY=60' }, /needs \d+ mm\/s/],
  [profile, { speed: 80 }, /chooses its own speeds/],
  [towerProfile({ firmware: { extruder_smoothing: 'other' } }), {}, /advance of its own/],
])('refuses what it cannot print (%#)', async (own, options, reason) => {
  await expect(pattern(own, { ...BY_FLAGS, ...options })).rejects.toThrow(reason);
});
