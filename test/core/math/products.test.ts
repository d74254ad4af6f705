import fc from 'fast-check';
import { expect, test } from 'vitest';
import { FILTERED_AT_ONCE, addFiltered } from '../../../src/core/compensate/extruder/nozzle-progress.js';
import { dot } from '../../../src/core/math/numbers.js';
import { BLOCK_ROWS, RowBlock } from '../../../src/core/compensate/inverse/receding-window.js';

const wholeNumbers = (minLength, maxLength = minLength) =>
  fc.array(fc.integer({ min: -99, max: 99 }), { minLength, maxLength });
const signal = wholeNumbers(40).map((values) => Float64Array.from(values));

test('the unrolled filter adds the plain products, and touches no other sum', () => {
  fc.assert(
    fc.property(wholeNumbers(1, 20), signal, fc.nat(10), (taps, values, start) => {
      const sums = new Float64Array(FILTERED_AT_ONCE + 2).fill(1);
      addFiltered(taps, values, start, sums, 1);
      const wanted = Array.from(
        { length: FILTERED_AT_ONCE },
        (_, i) => 1 + dot(taps, values.subarray(start + i)),
      );
      expect([...sums]).toEqual([1, ...wanted, 1]);
    }),
  );
});

test('so does a block of any number of rows', () => {
  const rows = fc.array(wholeNumbers(13), { minLength: 1, maxLength: BLOCK_ROWS });
  fc.assert(
    fc.property(rows, signal, fc.nat(10), (rows, values, start) => {
      const sums = new Float64Array(BLOCK_ROWS).fill(1);
      new RowBlock(rows).addProduct(values, start, sums);
      expect(sums).toEqual(sums.map((_, i) => 1 + dot(rows[i] ?? [], values.subarray(start))));
    }),
  );
});
