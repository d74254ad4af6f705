// How far the nozzle is from the sliced path while it lays filament.
import { clamp } from '../math/numbers.js';
import { type ClockedMove, planeLength } from './sampling/piece.js';
import type { SampledMotion, XySeries } from './sampled-motion.js';
import { scratchArray } from './scratch.js';

/** Every second sample is close enough. */
const STRIDE = 2;

/** One sample at which filament is laid, paired with the place where the sliced file lays that filament. */
export interface ExtrudedSample {
  readonly sample: number;
  /** The index of the sliced move, and the fraction of it that is done. */
  readonly move: number;
  readonly progress: number;
  /** The length of sliced path that the sample stands for. */
  readonly weightMm: number;
  readonly isFlat: boolean;
}

export function isLaying({ moves, moveIndex, progress }: SampledMotion, k: number): boolean {
  const { extrudedBefore, extrudedAfter } = moves[moveIndex[k]];
  return extrudedAfter > extrudedBefore && progress[k] > 0 && progress[k] < 1;
}

/** Pairs a file's `motion` with the sliced one. */
export function pairByFilament(
  sliced: SampledMotion,
  flatSamples: Uint8Array,
  motion: SampledMotion,
): ExtrudedSample[] {
  const samples: ExtrudedSample[] = [];
  for (let k = motion.first, move = 0, twin = 0; k < motion.end; k += STRIDE) {
    if (!isLaying(motion, k)) continue;
    const extruded = motion.extruded[k];
    while (move < sliced.moves.length && sliced.moves[move].extrudedAfter < extruded) move++;
    if (move === sliced.moves.length) break;
    const { extrudedBefore, extrudedAfter, length } = sliced.moves[move];
    if (extruded <= extrudedBefore) continue;
    while (twin < flatSamples.length - 1 && sliced.extruded[twin] < extruded - 1e-9) twin++;
    samples.push({
      sample: k,
      move,
      progress: (extruded - extrudedBefore) / (extrudedAfter - extrudedBefore),
      weightMm:
        (length * (motion.extruded[k + 1] - motion.extruded[k - 1])) / (extrudedAfter - extrudedBefore),
      isFlat: flatSamples[twin] === 1,
    });
  }
  return samples;
}

/** The search along the path goes this many times as far as the nozzle is from its paired place. */
const SEARCH_REACH = 4;

/** For each laid sample, the squared distance in mm² from the sliced path to the nozzle. The pairing may be `shiftMm` off. */
export function squaredContourErrors(
  path: readonly ClockedMove[],
  samples: readonly ExtrudedSample[],
  { shift, moveIndex }: SampledMotion,
  nozzle: XySeries,
  shiftMm = 0,
): Float64Array {
  const errors = scratchArray(samples.length);
  for (let n = 0; n < samples.length; n++) {
    const { sample, move, progress } = samples[n];
    const nozzleX = nozzle.x[sample] + shift.x[moveIndex[sample]];
    const nozzleY = nozzle.y[sample] + shift.y[moveIndex[sample]];
    const paired = path[move];
    const offX = nozzleX - paired.move.x - progress * paired.move.dx;
    const offY = nozzleY - paired.move.y - progress * paired.move.dy;
    const reach = shiftMm + SEARCH_REACH * Math.sqrt(offX * offX + offY * offY);
    let i = move;
    let along = -progress * paired.length;
    while (i > 0 && along > -reach) along -= planeLength(path[--i]);
    let least = Infinity;
    for (; i < path.length && along <= reach; along += planeLength(path[i++])) {
      const { x, y, dx, dy } = path[i].move;
      const foot = clamp(((nozzleX - x) * dx + (nozzleY - y) * dy) / (dx * dx + dy * dy) || 0, 0, 1);
      least = Math.min(least, (nozzleX - x - foot * dx) ** 2 + (nozzleY - y - foot * dy) ** 2);
    }
    errors[n] = least;
  }
  return errors;
}
