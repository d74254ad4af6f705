// How far the nozzle is from the sliced path while it lays filament.
import type { Piece, RecordedMove } from './recording.js';
import type { SampledMotion, Track } from './sampled-motion.js';

/** One sample at which filament is laid, paired with the place where the sliced file lays that filament. */
export interface LaidSample {
  readonly sample: number;
  /** The index of the sliced move, and the fraction of it that is done. */
  readonly move: number;
  readonly progress: number;
  /** The length of sliced path that the sample stands for. */
  readonly weightMm: number;
  /** From the track's coordinates to the file's. */
  readonly shiftX: number;
  readonly shiftY: number;
}

const laidAlong = ({ laidBefore, laidAfter }: RecordedMove, progress: number): number =>
  laidBefore + progress * (laidAfter - laidBefore);

/** Pairs the sent file's `motion` with the sliced path. */
export function pairByFilament({ sliced, sent }: Piece, motion: SampledMotion): LaidSample[] {
  const { moveIndex, progress } = motion;
  const laidBy = (k: number): number => laidAlong(sent.moves[moveIndex[k]], progress[k]);
  const samples: LaidSample[] = [];
  let move = 0;
  for (let k = motion.first; k < motion.end; k++) {
    const now = sent.moves[moveIndex[k]];
    if (now.laidAfter === now.laidBefore || progress[k] === 0 || progress[k] === 1) continue;
    const laid = laidBy(k);
    while (move < sliced.moves.length && sliced.moves[move].laidAfter < laid) move++;
    if (move === sliced.moves.length) break;
    const { laidBefore, laidAfter, timed } = sliced.moves[move];
    if (laid <= laidBefore) continue;
    samples.push({
      sample: k,
      move,
      progress: (laid - laidBefore) / (laidAfter - laidBefore),
      weightMm: (timed.length * (laidBy(k + 1) - laidBy(k - 1))) / 2 / (laidAfter - laidBefore),
      shiftX: now.timed.move.x + progress[k] * now.timed.move.dx - motion.x[k],
      shiftY: now.timed.move.y + progress[k] * now.timed.move.dy - motion.y[k],
    });
  }
  return samples;
}

/** The search along the path goes this many times as far as the nozzle is from its paired place. */
const SEARCH_REACH = 4;

/** For each laid sample, the way in mm from the nearest point of the sliced path to the nozzle. */
export function contourErrors(
  path: readonly RecordedMove[],
  samples: readonly LaidSample[],
  nozzle: Track,
): Track {
  const errors = { x: new Float64Array(samples.length), y: new Float64Array(samples.length) };
  for (let n = 0; n < samples.length; n++) {
    const { sample, move, progress, shiftX, shiftY } = samples[n];
    const nozzleX = nozzle.x[sample] + shiftX;
    const nozzleY = nozzle.y[sample] + shiftY;
    const paired = path[move].timed;
    const offX = nozzleX - paired.move.x - progress * paired.move.dx;
    const offY = nozzleY - paired.move.y - progress * paired.move.dy;
    const reach = SEARCH_REACH * Math.sqrt(offX * offX + offY * offY);
    let i = move;
    let along = -progress * paired.length;
    while (i > 0 && along > -reach) along -= planeLength(path[--i]);
    for (let least = Infinity; i < path.length && along <= reach; along += planeLength(path[i++])) {
      const { x, y, dx, dy } = path[i].timed.move;
      const foot = Math.min(
        Math.max(((nozzleX - x) * dx + (nozzleY - y) * dy) / (dx * dx + dy * dy) || 0, 0),
        1,
      );
      const errorX = nozzleX - x - foot * dx;
      const errorY = nozzleY - y - foot * dy;
      if (errorX * errorX + errorY * errorY >= least) continue;
      least = errorX * errorX + errorY * errorY;
      errors.x[n] = errorX;
      errors.y[n] = errorY;
    }
  }
  return errors;
}

function planeLength({ timed: { move } }: RecordedMove): number {
  return Math.sqrt(move.dx * move.dx + move.dy * move.dy);
}
