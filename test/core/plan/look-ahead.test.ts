import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { KlipperTiming } from '../../../src/core/plan/klipper-timing.js';
import { describeShared, fixturePath, printerProfile, sharedPath } from '../../support/files.js';
import { planText } from '../../support/gcode.js';

function expectKlippersSpeeds(locate, print) {
  const { moves } = planText(readFileSync(locate('prints', `${print}.gcode`), 'latin1'), printerProfile());
  const rows = readFileSync(locate('klipper-moves', `${print}.csv`), 'utf8')
    .trim()
    .split('\n')
    .slice(1);
  expect(moves.length).toBe(rows.length);
  const differences = rows.flatMap((row, i) => {
    const [start, cruise, end] = row.split(',').slice(3).map(Number);
    return [start - moves[i].startSpeed, cruise - moves[i].cruiseSpeed, end - moves[i].endSpeed];
  });
  expect(Math.max(...differences.map(Math.abs))).toBeLessThan(0.001);
}

test.each(['box', 'bunny', 'symbol'])('plans every move of the %s as real Klipper did', (print) => {
  expectKlippersSpeeds(fixturePath, print);
});

test('reusing planned moves changes no time', () => {
  const profile = printerProfile();
  const { moves } = planText(readFileSync(fixturePath('prints', 'bunny.gcode'), 'latin1'), profile);
  const [fresh, reused] = [false, true].map((reusesMoves) => {
    const [objects, times] = [new Set(), []];
    const onPlanned = (planned, start) => {
      objects.add(planned);
      times.push([start, planned.distanceAt(planned.duration / 3)]);
    };
    const timing = new KlipperTiming(profile, onPlanned, { reusesMoves });
    for (const { move } of moves) timing.add({ kind: 'move', move });
    timing.end();
    return { objects: objects.size, times };
  });
  expect(reused.times).toEqual(fresh.times);
  expect(reused.objects).toBeLessThan(fresh.objects / 4);
});

describeShared('the Benchy case', () => {
  test('is planned as real Klipper did', () =>
    expectKlippersSpeeds((...parts) => sharedPath('cases', ...parts), 'benchy'));
});

test('speeds are continuous, reachable and end at rest on any path', () => {
  const step = fc.tuple(
    fc.integer({ min: -3000, max: 3000 }),
    fc.integer({ min: -3000, max: 3000 }),
    fc.integer({ min: 60, max: 30000 }),
  );
  fc.assert(
    fc.property(fc.array(step, { minLength: 1, maxLength: 300, size: 'max' }), (steps) => {
      const lines = steps.map(([x, y, feed]) => `G1 X${x / 1000} Y${y / 1000} F${feed}`);
      const { moves } = planText(['G90', 'G1 X0 Y0', 'G91', ...lines].join('\n'), printerProfile());
      moves.forEach((move, i) => {
        expect(move.endSpeed).toBeCloseTo(moves[i + 1]?.startSpeed ?? 0, 6);
        expect(move.cruiseSeconds).toBeGreaterThan(-1e-9);
        expect(move.cruiseSpeed).toBeLessThan(Math.min(300, move.move.speed) + 1e-9);
      });
    }),
    { numRuns: 30 },
  );
});
