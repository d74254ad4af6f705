// Hands the quick part of a zigzag to a light stage, and shows what each stroke spares the gantry.
import { splitWithinStroke } from 'unring/methods';

const STEP = 0.001;
// Eight 10 mm strokes of 60 ms, with rest on both sides.
const path = Float64Array.from(
  { length: 1500 },
  (_, k) => 5 - 5 * Math.cos(Math.PI * Math.min(Math.max((k - 500) / 60, 0), 8)),
);
const peakAccel = (x) =>
  Math.max(...x.slice(2).map((next, k) => Math.abs(next - 2 * x[k + 1] + x[k]))) / STEP ** 2;

console.log(`gantry alone: ${peakAccel(path).toFixed(0)} mm/s²`);
for (const strokeMm of [0.5, 2, 4]) {
  const { gantry, cornerHz } = splitWithinStroke(path, STEP, strokeMm);
  console.log(
    `stage of ±${strokeMm} mm: split at ${cornerHz.toFixed(1)} Hz, gantry ${peakAccel(gantry).toFixed(0)} mm/s²`,
  );
}
