import fc from 'fast-check';
import { expect, test } from 'vitest';
import { reversalRun } from '../../../src/calibrate/checks/reversals.js';
import { isWithin } from '../../../src/calibrate/live/test-motion.js';
import { sum } from '../../../src/core/math/statistics.js';

test('the reversals keep inside any limits, and three runs take under half a minute', () => {
  const between = (min, max) => fc.double({ min, max, noNaN: true });
  const limits = fc.record({ velocity: between(5, 150), accel: between(500, 1e5), reach: between(5, 35) });
  fc.assert(
    fc.property(limits, (allowed) => {
      const { motion } = reversalRun(allowed);
      expect(isWithin(motion, allowed)).toBe(true);
      expect(sum(motion.strokes.map(({ seconds }) => seconds))).toBeLessThan(10);
    }),
  );
});
