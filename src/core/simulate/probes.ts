// Evenly spaced places along the sliced lines, at which the printed line is inspected.
import { fractionList } from '../math/layouts.js';
import { movesInPlane } from '../gcode/moves.js';
import { type ClockedMove, type Piece, planeLength } from './sampling/piece.js';
import type { SampledMotion } from './sampled-motion.js';

export const PROBE_SPACING_MM = 0.1;
/** Probes begin and end this far outside a piece, since a width needs neighbours. */
const MARGIN_SECONDS = 0.08;

export interface Probes {
  readonly x: number[];
  readonly y: number[];
  /** The filament that the sliced file has laid by each. */
  readonly extruded: number[];
  /** Equal along an unbroken line. */
  readonly line: number[];
  readonly isFlat: number[];
  /** The probes from `first` up to `end` lie in the piece itself. */
  readonly first: number;
  readonly end: number;
}

const laysLine = ({ move, extrudedBefore, extrudedAfter }: ClockedMove): boolean =>
  extrudedAfter > extrudedBefore && movesInPlane(move);

/** Differs from line to line, or the probes would always miss the corners of a part with round dimensions. */
const firstProbeMm = ({ extrudedBefore }: ClockedMove): number =>
  PROBE_SPACING_MM * ((0.5 + 1000 * Math.SQRT2 * extrudedBefore) % 1);

export function placeProbes(piece: Piece, sliced: SampledMotion, flatSamples: Uint8Array): Probes {
  const { moves, moveIndex, progress } = sliced;
  const probes = {
    x: fractionList(),
    y: fractionList(),
    extruded: fractionList(),
    line: [] as number[],
    isFlat: [] as number[],
    first: 0,
    end: 0,
  };
  const { x, y, extruded, line, isFlat } = probes;
  for (let i = 0, k = 0, lines = 0, along = firstProbeMm(moves[0]); i < moves.length; i++) {
    const clocked = moves[i];
    const from = clocked.progressAt(sliced.fromSeconds - MARGIN_SECONDS);
    const to = laysLine(clocked) ? clocked.progressAt(sliced.toSeconds + MARGIN_SECONDS) : from;
    if (from === to || (i > 0 && clocked.startSeconds > moves[i - 1].endSeconds + 1e-9)) {
      lines++;
      along = firstProbeMm(clocked);
    }
    if (from === to) continue;
    const { move } = clocked;
    const length = planeLength(clocked);
    for (along += from * length; along < to * length; along += PROBE_SPACING_MM) {
      const done = along / length;
      const filament = clocked.extrudedBy(done);
      while (k < moveIndex.length - 1 && moveIndex[k] + progress[k] < i + done) k++;
      x.push(move.x + done * move.dx);
      y.push(move.y + done * move.dy);
      extruded.push(filament);
      line.push(lines);
      isFlat.push(flatSamples[k]);
      if (filament < piece.fromExtruded) probes.first++;
      if (filament < piece.toExtruded) probes.end++;
    }
    along -= length;
  }
  return probes;
}

/** The mean filament per mm of line in these pieces. */
export function usualFlow(pieces: Iterable<Piece>): number {
  let [filament, length] = [0, 0];
  for (const { sliced, fromExtruded, toExtruded } of pieces) {
    for (const clocked of sliced) {
      const inside =
        Math.min(clocked.extrudedAfter, toExtruded) - Math.max(clocked.extrudedBefore, fromExtruded);
      if (inside <= 0 || !laysLine(clocked)) continue;
      filament += inside;
      length += (planeLength(clocked) * inside) / (clocked.extrudedAfter - clocked.extrudedBefore);
    }
  }
  return filament / length;
}
