// Klipper slows a junction where the filament per mm of motion jumps. The command's speed swings about the
// nozzle's, so that ratio swings too, and must be evened out or the timing is lost.
import type { CommandChunk } from '../compensation/stroke-compensator.js';

const PASSES = 1;

/** Writes into `laid` the filament due at each knot, which stays within a knot of the path's own progress. */
export function evenOutFlow({ x, y, path, first, last }: CommandChunk, laid: Float64Array): void {
  laid.set(path.laid.subarray(first, last + 1), first);
  for (let pass = 0; pass < PASSES; pass++) {
    let before = laid[first];
    let lengthBefore = Math.sqrt((x[first + 1] - x[first]) ** 2 + (y[first + 1] - y[first]) ** 2);
    for (let k = first + 1; k < last; k++) {
      const lengthAfter = Math.sqrt((x[k + 1] - x[k]) ** 2 + (y[k + 1] - y[k]) ** 2);
      const here = laid[k];
      const after = laid[k + 1];
      // The ends of a line stay where they are.
      if (before < here && here < after && lengthBefore + lengthAfter > 0) {
        laid[k] = 0.5 * (here + before + ((after - before) * lengthBefore) / (lengthBefore + lengthAfter));
      }
      before = here;
      lengthBefore = lengthAfter;
    }
  }
}
