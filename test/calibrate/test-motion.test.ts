import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { planSweep } from '../../src/host/test-site.js';
import { isWithin, runAtSpeeds, sweepMotion } from '../../src/calibrate/live/test-motion.js';
import { printerProfile } from '../support/files.js';
import { planText } from '../support/gcode.js';

function plan({ from, strokes }, height) {
  const lines = strokes.map(
    ({ to, speed, accel }) =>
      `SET_VELOCITY_LIMIT ACCEL=${accel.toFixed(6)}\nG1 X${(100 + to).toFixed(10)} Z${height(to).toFixed(10)} F${(60 * speed).toFixed(6)}`,
  );
  const start = `SET_KINEMATIC_POSITION X=${100 + from} Y=100 Z=${height(from)}\nSET_VELOCITY_LIMIT MINIMUM_CRUISE_RATIO=0`;
  return planText([start, ...lines].join('\n'), printerProfile()).moves;
}

function expectOnTime(motion, height = () => 10) {
  const gaps = plan(motion, height).map(({ duration }, i) => Math.abs(duration - motion.strokes[i].seconds));
  expect(gaps).toHaveLength(motion.strokes.length);
  expect(Math.max(...gaps)).toBeLessThan(5e-6);
}

describe('a test motion', () => {
  test("keeps its timing in Klipper's planner, whatever its speeds", () => {
    fc.assert(
      fc.property(fc.array(fc.integer({ min: 300, max: 400 }), { minLength: 1, maxLength: 40 }), (tenths) =>
        expectOnTime(runAtSpeeds([0, ...tenths.map((speed) => speed / 10), 0], 0.002)),
      ),
    );
  });

  test('keeps its timing over the corners of a bed mesh', () => {
    const speeds = [
      0,
      10,
      20,
      30,
      40,
      ...Array.from({ length: 200 }, (_, i) => 50 + 0.2 * (i % 2)),
      30,
      10,
      0,
    ];
    expectOnTime(runAtSpeeds(speeds, 0.002), (offset) => 10 + 0.002 * Math.abs(Math.sin(offset)));
  });

  test.each([0, 16])('keeps its timing as a sweep that swings by %d mm, also over a bed mesh', (swingMm) => {
    const motion = sweepMotion({ startHz: 5, endHz: 60, hzPerSecond: 2, accelPerHz: 60, swingMm });
    expectOnTime(motion);
    expectOnTime(motion, (offset) => 10 + 0.002 * Math.abs(offset));
  });

  test('sweeps a carriage that is nearly always sliding', () => {
    const { strokes } = sweepMotion(planSweep({ hzPerSecond: 2 }, { velocity: 150, accel: 5000, reach: 35 }));
    const secondsOf = (some) => some.reduce((total, { seconds }) => total + seconds, 0);
    expect(secondsOf(strokes.filter(({ speed }) => speed < 20)) / secondsOf(strokes)).toBeLessThan(0.15);
  });

  test('is a sweep inside the limits, whatever the config asks for', () => {
    const between = (min, max) => fc.double({ min, max, noNaN: true });
    const wanted = fc.record({
      startHz: between(-1, 400),
      endHz: between(-1, 400),
      accelPerHz: between(-1, 1e4),
      hzPerSecond: between(-1, 3),
    });
    const limits = fc.record({ velocity: between(5, 150), accel: between(100, 1e5), reach: between(5, 35) });
    fc.assert(
      fc.property(wanted, limits, (sweep, allowed) =>
        isWithin(sweepMotion(planSweep(sweep, allowed)), allowed),
      ),
      { numRuns: 30 },
    );
  });
});
