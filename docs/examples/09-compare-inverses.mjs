// Ranks the inverses by their error when the frequencies are 5% off, on an axis with two modes.
import { compareInverses, modalModel } from 'unring/methods';

const axis = modalModel([
  { frequency: 35, damping: 0.08, share: 0.7 },
  { frequency: 60, damping: 0.1, share: 0.5 },
]);
const rows = compareInverses(axis, { speed: 200, accel: 5000, distance: 20 }, 0.05);
for (const row of rows.filter(({ refusal }) => !refusal).sort((a, b) => a.detunedErrorMm - b.detunedErrorMm))
  console.log(
    `${row.method}: ${(1000 * row.detunedErrorMm).toFixed(0)} µm at ${row.peakAccel.toFixed(0)} mm/s²`,
  );
