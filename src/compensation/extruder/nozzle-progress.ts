// How much plastic is due by each knot, going by where the nozzle is predicted to be and not by its target.
import { clamp } from '../../math/clamp.js';
import { BLOCK_ROWS, RowBlock } from '../../math/row-block.js';
import type { PathSamples } from '../../motion/stroke-sampler.js';
import type { WindowCost } from '../inverse/window-cost.js';

/** The mean response, over the profile's uncertainty, of both axes to a command. */
export class NozzleResponse {
  private readonly terms: { output: number; input: number; length: number; rows: RowBlock }[] = [];
  private readonly sums = new Float64Array(BLOCK_ROWS);

  /** One cost each for X and Y, or one for both. */
  constructor(costs: readonly WindowCost[]) {
    costs.forEach(({ targetShapes }, first) =>
      targetShapes.forEach((shapes, output) =>
        shapes.forEach((shape, input) => {
          const { length } = shape;
          const row = (knot: number): Float64Array =>
            new Float64Array(length + BLOCK_ROWS - 1).map((_, i) => shape[length - 1 + knot - i] ?? 0);
          const rows = new RowBlock(Array.from({ length: BLOCK_ROWS }, (_, knot) => row(knot)));
          this.terms.push({ output: first + output, input: first + input, length, rows });
        }),
      ),
    );
  }

  /** Fills `nozzle` from knot `from` to `to`, and a few beyond. The command must be valid to one knot after `to`. */
  predict(command: readonly Float64Array[], nozzle: readonly Float64Array[], from: number, to: number): void {
    const { sums } = this;
    for (const values of nozzle) values.fill(0, from, to + BLOCK_ROWS);
    for (const { output, input, length, rows } of this.terms) {
      const written = nozzle[output];
      for (let k = from; k <= to; k += BLOCK_ROWS) {
        for (let i = 0; i < BLOCK_ROWS; i++) sums[i] = written[k + i];
        rows.addProduct(command[input], k + 2 - length, sums);
        for (let i = 0; i < BLOCK_ROWS; i++) written[k + i] = sums[i];
      }
    }
  }
}

/** At a standstill the path has no direction to be ahead in. This step, in mm a knot, fades the correction out there. */
const CREEP = 0.02;

/** Fills `due` from knot `from` to `to`: the target's filament, plus that of the way by which the nozzle is ahead. */
export function filamentDue(
  { x, y, laid }: PathSamples,
  [nozzleX, nozzleY]: readonly Float64Array[],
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
