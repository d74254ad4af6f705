// Klipper slows a junction where the filament per mm of motion jumps. The command's speed swings about the
// nozzle's, so that ratio swings too, and must be evened out where it would cost us the timing.
import type { CommandChunk } from '../compensate/command-chunk.js';

/** Bounds the work on a line that will not even out. */
const MOST_PASSES = 16;
/** The part of the extruder's instantaneous_corner_velocity that a junction may use. The rest allows for rounding. */
const USABLE = 0.9;

/** Writes into `evened` the filament `due` by each knot, shifted by a knot or so at most. */
export function evenOutFlow(
  chunk: CommandChunk,
  due: Float64Array,
  flowStepLimit: number,
  evened: Float64Array,
): void {
  const { x, y, first, last } = chunk;
  const limit = USABLE * flowStepLimit * chunk.knotSeconds;
  evened.set(due.subarray(first, last + 1), first);
  if (due[last] === due[first]) return;
  for (let k = first + 1, retries = MOST_PASSES * (last - first); k < last; k++) {
    const filamentBefore = evened[k] - evened[k - 1];
    const filamentAfter = evened[k + 1] - evened[k];
    // The ends of a line stay where they are.
    if (filamentBefore <= 0 || filamentAfter <= 0) continue;
    const before = Math.sqrt((x[k] - x[k - 1]) ** 2 + (y[k] - y[k - 1]) ** 2);
    const after = Math.sqrt((x[k + 1] - x[k]) ** 2 + (y[k + 1] - y[k]) ** 2);
    const jump = filamentAfter * before - filamentBefore * after;
    const excess = Math.abs(jump) - limit * Math.max(before, after);
    if (excess <= 0) continue;
    evened[k] += (0.5 * jump) / (before + after);
    // That changed the junction before this one too.
    if (k > first + 1 && retries-- > 0) k -= 2;
  }
}
