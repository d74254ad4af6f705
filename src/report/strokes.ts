// Turns a simulated piece into the few points that are needed to draw it.
import { laysFilament } from '../motion/steps.js';
import { type Stretch, endOf } from '../simulation/recording.js';
import type { TrialRun } from '../simulation/trial-run.js';
import type { PackedTrack, ViewerData } from './viewer-data.js';

/** A place on the sliced path and the way from there to the nozzle, in mm. */
export interface StrokePoint {
  x: number;
  y: number;
  errorX: number;
  errorY: number;
}

const PLACE_TOLERANCE_MM = 0.004;
/** A drawn error is within this many mm, plus this share, of the simulated one. */
const [ERROR_TOLERANCE_MM, ERROR_TOLERANCE_SHARE] = [0.0005, 0.08];

export function slicedStrokes({ moves, fromSeconds, toSeconds }: Stretch): StrokePoint[][] {
  const strokes: StrokePoint[][] = [];
  let stroke: StrokePoint[] | undefined;
  for (const recorded of moves) {
    const { move } = recorded.timed;
    const point = (done: number): StrokePoint => ({
      x: move.x + done * move.dx,
      y: move.y + done * move.dy,
      errorX: 0,
      errorY: 0,
    });
    if (!laysFilament(move) || endOf(recorded) <= fromSeconds || recorded.startSeconds >= toSeconds)
      stroke = undefined;
    else if (stroke) stroke.push(point(1));
    else strokes.push((stroke = [point(0), point(1)]));
  }
  return strokes;
}

export function nozzleStrokes(run: TrialRun, sliced: Stretch): StrokePoint[][] {
  const { nozzle, errors } = run.simulate();
  const strokes: StrokePoint[][] = [];
  let previous = -Infinity;
  run.samples.forEach(({ sample, move, shiftX, shiftY }, n) => {
    // Rounded filament can leave a crumb of the piece before, which may belong to another layer.
    if (endOf(sliced.moves[move]) <= sliced.fromSeconds) return;
    if (sample !== previous + 1) strokes.push([]);
    previous = sample;
    const [errorX, errorY] = [errors.x[n], errors.y[n]];
    strokes[strokes.length - 1].push({
      x: nozzle.x[sample] + shiftX - errorX,
      y: nozzle.y[sample] + shiftY - errorY,
      errorX,
      errorY,
    });
  });
  return strokes;
}

const size = (x: number, y: number): number => Math.sqrt(x * x + y * y);

/** How far `point` is from the straight line between two others, where 1 is the most that is allowed. */
function misfit(point: StrokePoint, from: StrokePoint, to: StrokePoint): number {
  const dx = to.x - from.x;
  const dy = to.y - from.y;
  const way = Math.min(
    Math.max(((point.x - from.x) * dx + (point.y - from.y) * dy) / (dx * dx + dy * dy) || 0, 0),
    1,
  );
  const errorMiss = size(
    point.errorX - from.errorX - way * (to.errorX - from.errorX),
    point.errorY - from.errorY - way * (to.errorY - from.errorY),
  );
  return Math.max(
    size(point.x - from.x - way * dx, point.y - from.y - way * dy) / PLACE_TOLERANCE_MM,
    errorMiss / (ERROR_TOLERANCE_MM + ERROR_TOLERANCE_SHARE * size(point.errorX, point.errorY)),
  );
}

/** Douglas and Peucker's method, on the place and the error together. */
function simplify(points: readonly StrokePoint[]): StrokePoint[] {
  const kept = [points[0]];
  const ends = [points.length - 1];
  for (let from = 0; ends.length;) {
    const to = ends[ends.length - 1];
    let [worst, worstMisfit] = [to, 1];
    for (let i = from + 1; i < to; i++) {
      const value = misfit(points[i], points[from], points[to]);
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
export const UNITS_MM: ViewerData['unitsMm'] = [0.002, 0.002, 0.0005, 0.0005];

export function packStrokes(strokes: readonly StrokePoint[][]): PackedTrack {
  const simplified = strokes.map(simplify);
  const points = simplified.flat();
  return {
    lengths: simplified.map(({ length }) => length),
    changes: (['x', 'y', 'errorX', 'errorY'] as const).map((key, column) =>
      points
        .map((point) => Math.round(point[key] / UNITS_MM[column]))
        .map((value, i, all) => value - (all[i - 1] ?? 0)),
    ),
  };
}
