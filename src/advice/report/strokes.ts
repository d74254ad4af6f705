// Turns a simulated piece into the few points that are needed to draw its lines.
import { clamp } from '../../core/math/numbers.js';
import { laysFilament } from '../../core/gcode/moves.js';
import type { Piece } from '../../core/simulate/sampling/piece.js';
import type { SimulatedPiece } from '../../core/simulate/simulation.js';
import type { PackedLines, ViewerData } from './viewer-data.js';

/** A place on the sliced path, the way from there to the nozzle and the error of the line's half-width, in mm. */
export interface StrokePoint {
  x: number;
  y: number;
  errorX: number;
  errorY: number;
  width: number;
}

const PLACE_TOLERANCE_MM = 0.006;
/** A drawn error is within this many mm, plus this share, of the simulated one. */
const [ERROR_TOLERANCE_MM, ERROR_TOLERANCE_SHARE] = [0.001, 0.08];

export function slicedStrokes({ sliced, fromExtruded, toExtruded }: Piece): StrokePoint[][] {
  const strokes: StrokePoint[][] = [];
  let stroke: StrokePoint[] | undefined;
  for (const { move, extrudedBefore, extrudedAfter } of sliced) {
    const point = (extruded: number): StrokePoint => {
      const done = clamp((extruded - extrudedBefore) / (extrudedAfter - extrudedBefore) || 0, 0, 1);
      return { x: move.x + done * move.dx, y: move.y + done * move.dy, errorX: 0, errorY: 0, width: 0 };
    };
    if (!laysFilament(move) || extrudedAfter <= fromExtruded || extrudedBefore >= toExtruded)
      stroke = undefined;
    else if (stroke) stroke.push(point(toExtruded));
    else strokes.push((stroke = [point(fromExtruded), point(toExtruded)]));
  }
  return strokes;
}

/** A line's ends have no width of their own, and are drawn as sliced. */
export function printedStrokes(simulated: SimulatedPiece): StrokePoint[][] {
  const { probes, errors } = simulated.line();
  const strokes: StrokePoint[][] = [];
  // One probe more joins a line to its part in the next piece.
  const end = probes.line[probes.end] === probes.line[probes.end - 1] ? probes.end + 1 : probes.end;
  for (let n = probes.first; n < Math.min(end, probes.line.length); n++) {
    if (n === probes.first || probes.line[n] !== probes.line[n - 1]) strokes.push([]);
    strokes[strokes.length - 1].push({
      x: probes.x[n],
      y: probes.y[n],
      errorX: errors.x[n],
      errorY: errors.y[n],
      width: errors.width[n] || 0,
    });
  }
  return strokes;
}

export const edgeErrorMm = ({ errorX, errorY, width }: StrokePoint): number =>
  Math.sqrt(errorX * errorX + errorY * errorY + width * width);

/** The square of how far `point` is from the straight line between two others, where 1 is the most allowed. */
function misfit(point: StrokePoint, from: StrokePoint, to: StrokePoint, way: number): number {
  const x = point.x - from.x - way * (to.x - from.x);
  const y = point.y - from.y - way * (to.y - from.y);
  const errorX = point.errorX - from.errorX - way * (to.errorX - from.errorX);
  const errorY = point.errorY - from.errorY - way * (to.errorY - from.errorY);
  const width = point.width - from.width - way * (to.width - from.width);
  const tolerance = ERROR_TOLERANCE_MM + ERROR_TOLERANCE_SHARE * edgeErrorMm(point);
  return Math.max(
    (x * x + y * y) / PLACE_TOLERANCE_MM ** 2,
    (errorX * errorX + errorY * errorY + width * width) / (tolerance * tolerance),
  );
}

/** Douglas and Peucker's method, on the place and the errors together, for evenly spaced points. */
export function simplify(points: readonly StrokePoint[]): StrokePoint[] {
  const kept = [points[0]];
  const ends = [points.length - 1];
  for (let from = 0; ends.length;) {
    const to = ends[ends.length - 1];
    let worst = to;
    let worstMisfit = 1;
    for (let i = from + 1; i < to; i++) {
      const value = misfit(points[i], points[from], points[to], (i - from) / (to - from));
      if (value <= worstMisfit) continue;
      worst = i;
      worstMisfit = value;
    }
    if (worst < to) ends.push(worst);
    else {
      kept.push(points[to]);
      from = to;
      ends.pop();
    }
  }
  return kept;
}

/** Fine enough to draw, and no finer, since the digits are what fills the page. */
export const UNITS_MM: ViewerData['unitsMm'] = [0.002, 0.002, 0.0005, 0.0005, 0.0005];

export function packStrokes(strokes: readonly StrokePoint[][]): PackedLines {
  const points = strokes.flat();
  return {
    lengths: strokes.map(({ length }) => length),
    changes: (['x', 'y', 'errorX', 'errorY', 'width'] as const).map((key, column) =>
      points
        .map((point) => Math.round(point[key] / UNITS_MM[column]))
        .map((value, i, all) => value - (i ? all[i - 1] : 0)),
    ),
  };
}
