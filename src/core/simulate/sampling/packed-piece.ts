// Turns the packed moves of both files into a piece, timing no more of them at once than it must.
import type { Profile } from '../../../profile/schema.js';
import { type PackedMoves, clockMoves, laidWithin } from './move-log.js';
import { type ClockedMove, FILAMENT_ROUNDING, type Piece, laidAt, secondsAt } from './piece.js';

/** A piece that a very low acceleration draws out is cut short. */
const LONGEST_PIECE_SECONDS = 10;

let latest: { packed: PackedMoves; moves: ClockedMove[] } | undefined;

/** The sent moves are most of a piece, and ten times as large once timed, so only the latest piece's are kept. */
function clockSent(packed: PackedMoves, profile: Profile): ClockedMove[] {
  if (latest?.packed !== packed) latest = { packed, moves: clockMoves(packed, profile) };
  return latest.moves;
}

/** Ends the piece where either file ends, or has taken too long. Undefined if that leaves nothing. */
export function unpackPiece(
  packed: { sliced: PackedMoves; sent: PackedMoves; fromLaid: number; toLaid: number },
  profile: Profile,
): Piece | undefined {
  const sliced = clockMoves(packed.sliced, profile);
  if (!sliced.length) return undefined;
  const start = packed.fromLaid + FILAMENT_ROUNDING;
  const toLaid = Math.min(
    packed.toLaid,
    laidAt(sliced, secondsAt(sliced, start) + LONGEST_PIECE_SECONDS),
    laidWithin(packed.sent, start, LONGEST_PIECE_SECONDS),
  );
  if (!(toLaid > start + FILAMENT_ROUNDING)) return undefined;
  return {
    sliced,
    get sent() {
      return clockSent(packed.sent, profile);
    },
    fromLaid: packed.fromLaid,
    toLaid,
  };
}
