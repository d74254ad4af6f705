// The least-squares cost of a window of B-spline coefficients, as normal equations.
import { Cholesky } from '../../math/cholesky.js';

/** The end of a window that has none. Infinity would make every index a fraction, which is slow. */
export const ENDLESS = 2 ** 29;

/** One array per channel. Coefficient `j`'s shape begins at target sample `j * samplesPerKnot`. */
export type Channels = readonly Float64Array[];

/** One part of the cost: the weighted square of some filtered version of the command. */
export interface CostTerm {
  weight: number;
  /** `shapes[output][input]` is one basis function of that input, as that output sees it. Empty for none. */
  shapes: Float64Array[][];
  /** Whether the outputs are to follow the target. Otherwise they are to be small. */
  tracksTarget: boolean;
}

export class WindowCost {
  readonly channels: number;
  /** How many earlier coefficients reach into a coefficient's shape. */
  readonly reachKnots: number;
  /** `targetShapes[output][input]`, whose product with the target is the right-hand side. */
  readonly targetShapes: Float64Array[][];
  /** By channel pair, then by lag and by how many knots of the later shape fall inside the window. */
  private readonly overlaps: Float64Array[][];

  constructor(
    terms: readonly CostTerm[],
    readonly samplesPerKnot: number,
  ) {
    const samples = Math.max(...terms.flatMap((term) => term.shapes.flat().map((shape) => shape.length)));
    const span = Math.ceil(samples / samplesPerKnot);
    const perPair = <T>(make: (first: number, second: number) => T): T[][] =>
      terms[0].shapes[0].map((_, first, row) => row.map((_, second) => make(first, second)));
    this.channels = terms[0].shapes[0].length;
    this.reachKnots = span - 1;
    this.targetShapes = perPair((output, input) => {
      const sum = new Float64Array(samples);
      for (const { weight, shapes, tracksTarget } of terms) {
        if (tracksTarget) shapes[output][input].forEach((value, k) => (sum[k] += weight * value));
      }
      return sum;
    });
    this.overlaps = perPair((later, earlier) => {
      const table = new Float64Array(span * span);
      for (const { weight, shapes } of terms) {
        for (const row of shapes) addOverlaps(table, span, samplesPerKnot, weight, row[later], row[earlier]);
      }
      for (let i = 0; i < table.length; i++) if (i % span) table[i] += table[i - 1];
      return table;
    });
  }

  /** The normal equations' matrix for `knots` coefficients of each channel, interleaved. */
  factor(knots: number, windowEnd: number): Cholesky {
    const { channels } = this;
    return new Cholesky(knots * channels, (i, j) =>
      this.entry(Math.floor(i / channels), i % channels, Math.floor(j / channels), j % channels, windowEnd),
    );
  }

  /** The cost's cross term for two coefficients, counting only samples before knot `windowEnd`. */
  entry(knot: number, channel: number, otherKnot: number, otherChannel: number, windowEnd = ENDLESS): number {
    const lag = Math.abs(knot - otherKnot);
    const span = this.reachKnots + 1;
    if (lag >= span) return 0;
    const table =
      knot >= otherKnot ? this.overlaps[channel][otherChannel] : this.overlaps[otherChannel][channel];
    return table[lag * span + Math.min(windowEnd - Math.max(knot, otherKnot), span) - 1];
  }
}

function addOverlaps(
  table: Float64Array,
  span: number,
  samplesPerKnot: number,
  weight: number,
  later: Float64Array,
  earlier: Float64Array,
): void {
  for (let lag = 0; lag < span; lag++) {
    const shift = lag * samplesPerKnot;
    const count = Math.min(later.length, earlier.length - shift);
    for (let k = 0; k < count; k++) {
      table[lag * span + Math.floor(k / samplesPerKnot)] += weight * later[k] * earlier[k + shift];
    }
  }
}
