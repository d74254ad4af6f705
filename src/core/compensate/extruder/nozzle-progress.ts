// How much plastic is due by each knot, going by where the nozzle is predicted to be and not by its target.
import { FILTERED_AT_ONCE, addFiltered } from '../../math/add-filtered.js';
import { clamp } from '../../math/clamp.js';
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
   * Fills `nozzle` from knot `from` to `to`, wherever `laid` is rising.
   * The command must be valid to one knot after `to`.
   */
  predict(
    command: readonly Float64Array[],
    laid: Float64Array,
    nozzle: readonly Float64Array[],
    from: number,
    to: number,
  ): void {
    for (const values of nozzle) values.fill(0, from, to + FILTERED_AT_ONCE);
    for (const { output, input, taps } of this.terms) {
      for (let k = from; k <= to; k += FILTERED_AT_ONCE) {
        if (laid[Math.min(k + FILTERED_AT_ONCE, to + 1)] > laid[k - 1])
          addFiltered(taps, command[input], k + 2 - taps.length, nozzle[output], k);
      }
    }
  }
}

/** At a standstill the path has no direction to be ahead in. This step, in mm a knot, fades the correction out there. */
const CREEP = 0.02;

/** Fills `due` from knot `from` to `to`: the target's filament, plus that of the way by which the nozzle is ahead. */
export function filamentDue(
  { x, y, laid }: Pick<PathSamples, 'x' | 'y' | 'laid'>,
  nozzleX: Float64Array,
  nozzleY: Float64Array,
  due: Float64Array,
  from: number,
  to: number,
): void {
  for (let k = from; k <= to; k++) {
    const stepX = 0.5 * (x[k + 1] - x[k - 1]);
    const stepY = 0.5 * (y[k + 1] - y[k - 1]);
    const along = (nozzleX[k] - x[k]) * stepX + (nozzleY[k] - y[k]) * stepY;
    const knotsAhead = clamp(along / (stepX * stepX + stepY * stepY + CREEP * CREEP), -1, 1);
    due[k] = laid[k] + knotsAhead * (knotsAhead > 0 ? laid[k + 1] - laid[k] : laid[k] - laid[k - 1]);
  }
}
