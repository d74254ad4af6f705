import fc from 'fast-check';
import { test } from 'vitest';
import { PRINTERS, printerProfile } from '../../support/files.js';
import { expectSamePrint, processed } from '../../support/print-checks.js';
import { generatedPrint } from './generated-prints.js';

/** The most that coming to rest may add. */
const SECONDS_PER_STEP = 0.03;

test('any generated print keeps its filament, time, end state and other lines', async () => {
  await fc.assert(
    fc.asyncProperty(fc.constantFrom(...PRINTERS), generatedPrint, async (printer, { sliced, steps }) => {
      const profile = printerProfile(printer);
      expectSamePrint(sliced, await processed(sliced, profile), profile, SECONDS_PER_STEP * (steps + 2));
    }),
    { numRuns: 60 },
  );
});
