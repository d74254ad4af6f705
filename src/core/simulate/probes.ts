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
  readonly laid: number[];
  /** Equal along an unbroken line. */
  readonly line: number[];
  readonly isFlat: number[];
  /** The probes from `first` up to `end` lie in the piece itself. */
  readonly first: number;
  readonly end: number;
}

const laysLine = ({ move, laidBefore, laidAfter }: ClockedMove): boolean =>
  laidAfter > laidBefore && movesInPlane(move);

/** Differs from line to line, or the probes would always miss the corners of a part with round dimensions. */
const firstProbeMm = ({ laidBefore }: ClockedMove): number =>
  PROBE_SPACING_MM * ((0.5 + 1000 * Math.SQRT2 * laidBefore) % 1);

export function placeProbes(piece: Piece, sliced: SampledMotion, flatSamples: Uint8Array): Probes {
  const { moves, moveIndex, progress } = sliced;
  const probes = {
    x: fractionList(),
    y: fractionList(),
    laid: fractionList(),
    line: [] as number[],
    isFlat: [] as number[],
    first: 0,
    end: 0,
  };
  const { x, y, laid, line, isFlat } = probes;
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
      const filament = clocked.laidBy(done);
      while (k < moveIndex.length - 1 && moveIndex[k] + progress[k] < i + done) k++;
      x.push(move.x + done * move.dx);
      y.push(move.y + done * move.dy);
      laid.push(filament);
      line.push(lines);
      isFlat.push(flatSamples[k]);
      if (filament < piece.fromLaid) probes.first++;
      if (filament < piece.toLaid) probes.end++;
    }
    along -= length;
  }
  return probes;
}

/** The mean filament per mm of line in these pieces. */
export function usualFlow(pieces: Iterable<Piece>): number {
  let [filament, length] = [0, 0];
  for (const { sliced, fromLaid, toLaid } of pieces) {
    for (const clocked of sliced) {
      const inside = Math.min(clocked.laidAfter, toLaid) - Math.max(clocked.laidBefore, fromLaid);
      if (inside <= 0 || !laysLine(clocked)) continue;
      filament += inside;
      length += (planeLength(clocked) * inside) / (clocked.laidAfter - clocked.laidBefore);
    }
  }
  return filament / length;
}
