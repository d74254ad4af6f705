// Writes pieces of a sliced print back as G-code, to try them at another pace.
import { limitParameters } from '../../core/emit/text/overrides.js';
import { formatNumber } from '../../core/gcode/format-number.js';
import { clamp } from '../../core/math/clamp.js';
import type { Limits, Move } from '../../core/gcode/moves.js';
import { type ClockedMove, type Piece, stretchOf } from '../../core/simulate/sampling/piece.js';

const number = (value: number): string => formatNumber(value, 6);

/** A longer move is replayed only as far as it lies in the pieces, or the work would grow with its length. */
const LONGEST_WHOLE_SECONDS = 2;

function partOf(clocked: ClockedMove, fromLaid: number, toLaid: number): Move {
  const { move, duration, laidBefore, laidAfter } = clocked;
  if (duration <= LONGEST_WHOLE_SECONDS) return move;
  const progressAt = (laid: number): number => clamp((laid - laidBefore) / (laidAfter - laidBefore), 0, 1);
  const [from, to] =
    laidAfter > laidBefore
      ? [progressAt(fromLaid), progressAt(toLaid)]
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
  let runFromLaid = 0;
  return pieces.flatMap((piece, i) => {
    const { moves, fromSeconds } = stretchOf(piece, 'sliced');
    if (pieces[i - 1]?.toLaid !== piece.fromLaid) runFromLaid = piece.fromLaid;
    const toLaid = pieces[i + 1]?.fromLaid === piece.toLaid ? piece.toLaid : Infinity;
    return moves
      .filter(({ endSeconds, laidBefore, laidAfter }) => {
        const isInside = laidBefore < piece.toLaid && laidAfter <= toLaid;
        return (
          isInside && endSeconds > fromSeconds && (laidAfter > piece.fromLaid || laidAfter === laidBefore)
        );
      })
      .map((clocked) => partOf(clocked, runFromLaid, piece.toLaid));
  });
}

/** `newLimits` maps each of the file's limits to those to use. */
export function replayGcode(pieces: readonly Piece[], newLimits: (limits: Limits) => Limits): string {
  const lines = ['G90', 'M83'];
  let [position, limitsLine, advanceLine] = ['', '', ''];
  for (const { x, y, z, dx, dy, dz, extrusion, speed, settings } of movesOf(pieces)) {
    const { limits, originX, originY, flowFactor, advance } = settings;
    const place = (done: number): string =>
      `X${number(originX + x + done * dx)} Y${number(originY + y + done * dy)} Z${number(z + done * dz)}`;
    if (place(0) !== position)
      lines.push(`SET_KINEMATIC_POSITION ${place(0).replace(/[XYZ]/g, '$&=')}`, `G1 ${place(0)}`);
    const wanted = `SET_VELOCITY_LIMIT${limitParameters(newLimits(limits))}`;
    if (wanted !== limitsLine) lines.push((limitsLine = wanted));
    const advancing =
      advance.seconds === undefined ? '' : `SET_PRESSURE_ADVANCE ADVANCE=${number(advance.seconds)}`;
    const smoothing =
      advancing && advance.smoothSeconds !== undefined ? ` SMOOTH_TIME=${number(advance.smoothSeconds)}` : '';
    if (advancing + smoothing !== advanceLine) lines.push((advanceLine = advancing + smoothing));
    position = place(1);
    lines.push(`G1 ${position} E${number(extrusion * flowFactor)} F${number(60 * speed)}`);
  }
  return `${lines.join('\n')}\n`;
}

export const withAccel = (limits: Limits, accel: number): Limits => ({
  ...limits,
  accel,
  accelToDecel: (limits.accelToDecel * accel) / limits.accel,
});
