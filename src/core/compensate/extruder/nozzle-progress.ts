// How much plastic is due by each knot, going by where the nozzle is predicted to be and not by its target.
import { clamp } from '../../math/numbers.js';
import type { PathSamples } from '../target/stroke-sampler.js';
import type { WindowCost } from '../inverse/window-cost.js';

/** The mean response, over the profile's uncertainty, of both axes to a command. */
export class NozzleResponse {
  /** The taps run from the oldest knot of the command to the newest. */
  private readonly terms: { output: number; input: number; taps: number[] }[];

  /** One cost each for X and Y, or one for both. */
  constructor(costs: readonly WindowCost[]) {
    this.terms = costs.flatMap(({ targetShapes }, first) =>
      targetShapes.flatMap((shapes, output) =>
        shapes.map((shape, input) => ({
          output: first + output,
          input: first + input,
          taps: [...shape].reverse(),
        })),
      ),
    );
  }

  /**
   * Fills `nozzle` from knot `from` to `to`, but where `extruded` is given, only while that is rising.
   * The command must be valid to one knot after `to`.
   */
  predict(
    command: readonly Float64Array[],
    extruded: Float64Array | undefined,
    nozzle: readonly Float64Array[],
    from: number,
    to: number,
  ): void {
    for (const values of nozzle) values.fill(0, from, to + FILTERED_AT_ONCE);
    for (const { output, input, taps } of this.terms) {
      for (let k = from; k <= to; k += FILTERED_AT_ONCE) {
        if (!extruded || extruded[Math.min(k + FILTERED_AT_ONCE, to + 1)] > extruded[k - 1])
          addFiltered(taps, command[input], k + 2 - taps.length, nozzle[output], k);
      }
    }
  }
}

/** At a standstill the path has no direction to be ahead in. This step, in mm a knot, fades the correction out there. */
const CREEP = 0.02;

/** Fills `due` from knot `from` to `to`: the target's filament, plus that of the way by which the nozzle is ahead. */
export function filamentDue(
  { x, y, extruded }: Pick<PathSamples, 'x' | 'y' | 'extruded'>,
  nozzleX: Float64Array,
  nozzleY: Float64Array,
  due: Float64Array,
  from: number,
  to: number,
): void {
  for (let k = from; k <= to; k++) {
    const velocityX = 0.5 * (x[k + 1] - x[k - 1]);
    const velocityY = 0.5 * (y[k + 1] - y[k - 1]);
    const along = (nozzleX[k] - x[k]) * velocityX + (nozzleY[k] - y[k]) * velocityY;
    const knotsAhead = clamp(along / (velocityX * velocityX + velocityY * velocityY + CREEP * CREEP), -1, 1);
    due[k] =
      extruded[k] +
      knotsAhead * (knotsAhead > 0 ? extruded[k + 1] - extruded[k] : extruded[k] - extruded[k - 1]);
  }
}

// A finite filter over a stretch of samples, written for speed.

/** Samples worked on at once. Each tap and value is then read once for them all, and more would not fit the registers. */
export const FILTERED_AT_ONCE = 6;

/**
 * Adds the product of `taps` with the values from `start` on to `sums[at]`, and does the same for the next few sums,
 * each one value later.
 */
export function addFiltered(
  taps: readonly number[],
  values: Float64Array,
  start: number,
  sums: Float64Array,
  at: number,
): void {
  // prettier-ignore
  let s0 = 0, s1 = 0, s2 = 0, s3 = 0, s4 = 0, s5 = 0;
  // prettier-ignore
  let v0 = values[start], v1 = values[start + 1], v2 = values[start + 2], v3 = values[start + 3], v4 = values[start + 4];
  for (let j = 0, next = start + 5; j < taps.length; j++) {
    const tap = taps[j];
    const v5 = values[next + j];
    s0 += tap * v0;
    s1 += tap * (v0 = v1);
    s2 += tap * (v1 = v2);
    s3 += tap * (v2 = v3);
    s4 += tap * (v3 = v4);
    s5 += tap * (v4 = v5);
  }
  sums[at] += s0;
  sums[at + 1] += s1;
  sums[at + 2] += s2;
  sums[at + 3] += s3;
  sums[at + 4] += s4;
  sums[at + 5] += s5;
}
