// Makes pieces of a sliced print a print of their own, to try them at another pace.
import {
  type Limits,
  type Move,
  type Settings,
  type SlicedItem,
  copyOfMove,
  settingsWith,
} from '../../core/gcode/moves.js';
import { clamp } from '../../core/math/numbers.js';
import { type ClockedMove, type Piece, stretchOf } from '../../core/simulate/sampling/piece.js';

const SAME_PLACE_MM = 1e-6;
/** A longer move is replayed only as far as it lies in the pieces, or the work would grow with its length. */
const LONGEST_WHOLE_SECONDS = 2;

function partOf(clocked: ClockedMove, fromExtruded: number, toExtruded: number): Move {
  const { move, duration, extrudedBefore, extrudedAfter } = clocked;
  if (duration <= LONGEST_WHOLE_SECONDS) return move;
  const progressAt = (extruded: number): number =>
    clamp((extruded - extrudedBefore) / (extrudedAfter - extrudedBefore), 0, 1);
  const [from, to] =
    extrudedAfter > extrudedBefore
      ? [progressAt(fromExtruded), progressAt(toExtruded)]
      : [1 - LONGEST_WHOLE_SECONDS / duration, 1];
  const { x, y, z, dx, dy, dz, extrusion } = move;
  const part = to - from;
  return {
    ...move,
    ...{ x: x + from * dx, y: y + from * dy, z: z + from * dz },
    ...{ dx: part * dx, dy: part * dy, dz: part * dz, extrusion: part * extrusion },
  };
}

/** The sliced moves that end in each piece, so that neighbours share none. */
function movesOf(pieces: readonly Piece[]): Move[] {
  let runFromExtruded = 0;
  return pieces.flatMap((piece, i) => {
    const { moves, fromSeconds } = stretchOf(piece, 'sliced');
    if (pieces[i - 1]?.toExtruded !== piece.fromExtruded) runFromExtruded = piece.fromExtruded;
    const toExtruded = pieces[i + 1]?.fromExtruded === piece.toExtruded ? piece.toExtruded : Infinity;
    return moves
      .filter(({ endSeconds, extrudedBefore, extrudedAfter }) => {
        const isInside = extrudedBefore < piece.toExtruded && extrudedAfter <= toExtruded;
        return (
          isInside &&
          endSeconds > fromSeconds &&
          (extrudedAfter > piece.fromExtruded || extrudedAfter === extrudedBefore)
        );
      })
      .map((clocked) => partOf(clocked, runFromExtruded, piece.toExtruded));
  });
}

const followsOn = (before: Move, { x, y, z }: Move): boolean =>
  Math.hypot(before.x + before.dx - x, before.y + before.dy - y, before.z + before.dz - z) < SAME_PLACE_MM;

/** `newLimits` maps each of the file's limits to those to use. The head rests wherever pieces do not meet. */
export function replayPieces(pieces: readonly Piece[], newLimits: (limits: Limits) => Limits): SlicedItem[] {
  const changed = new Map<Settings, Settings>();
  return movesOf(pieces).flatMap((sliced, i, all): SlicedItem[] => {
    const own = sliced.settings;
    const settings = changed.get(own) ?? settingsWith(own, { limits: newLimits(own.limits) });
    changed.set(own, settings);
    const move = { kind: 'move', move: copyOfMove(sliced, settings) } as const;
    if (i && followsOn(all[i - 1], sliced)) return [move];
    const place = { lineNumber: 0, inputStart: 0, inputEnd: 0 };
    return [
      { kind: 'line', line: { ...place, text: 'M400', effect: 'stop', haltsKlipper: true, settings } },
      move,
    ];
  });
}

export const withAccel = (limits: Limits, accel: number): Limits => ({
  ...limits,
  accel,
  accelToDecel: (limits.accelToDecel * accel) / limits.accel,
});
