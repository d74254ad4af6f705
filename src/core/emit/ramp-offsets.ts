// Klipper speeds up at the start of a move and brakes at its end, so between two points that it reaches on
// time it runs behind or ahead of a steady pace by a few µm. That is enough to ring an axis.
import type { CommandChunk } from '../compensate/command-chunk.js';
import { accelOfStep } from '../plan/motor-limits.js';

/** Writes into `toX` and `toY` the chunk's points, each moved to cancel the mean offset on either side of it. */
export function cancelRampOffsets(chunk: CommandChunk, toX: Float64Array, toY: Float64Array): void {
  const { x, y, first, last } = chunk;
  // Lengths are in mm and times in knots.
  const { ceiling, knotSeconds, path, moves } = chunk;
  const perAccelFrom = (k: number): number =>
    1 /
    (accelOfStep(ceiling, moves[path.moveIndex[Math.min(k + 1, last)]], x[k + 1] - x[k], y[k + 1] - y[k]) *
      knotSeconds ** 2);
  const lengthFrom = (k: number): number => Math.sqrt((x[k + 1] - x[k]) ** 2 + (y[k + 1] - y[k]) ** 2);
  let perAccel = perAccelFrom(first);
  const meanOffset = (speedStep: number): number => {
    // The positive part, without a branch that would be mispredicted half the time.
    const part = 0.5 * perAccel * (speedStep + Math.abs(speedStep));
    const ramp = part < 1 ? part : 1;
    return speedStep * ramp * (1 / 4 - ramp * (1 / 6));
  };
  let before = lengthFrom(first - 1);
  let length = lengthFrom(first);
  let offsetX = 0;
  let offsetY = 0;
  for (let k = first; k <= last; k++) {
    const after = lengthFrom(k + 1);
    if (ceiling.axes) perAccel = perAccelFrom(k);
    const ahead = length ? (meanOffset(length - after) - meanOffset(length - before)) / length : 0;
    const aheadX = ahead * (x[k + 1] - x[k]);
    const aheadY = ahead * (y[k + 1] - y[k]);
    if (k > first) {
      toX[k] = x[k] - 0.5 * (offsetX + aheadX);
      toY[k] = y[k] - 0.5 * (offsetY + aheadY);
    }
    offsetX = aheadX;
    offsetY = aheadY;
    before = length;
    length = after;
  }
}
