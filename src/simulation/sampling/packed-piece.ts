// Turns the packed moves of both files into a piece, timing no more of them at once than it must.
import type { Profile } from '../../profile/schema.js';
import { type PackedMoves, clockMoves, laidWithin } from './move-log.js';
import { type ClockedMove, FILAMENT_ROUNDING, type Piece, laidAt, secondsAt } from './piece.js';

/** A piece that a very low acceleration draws out is cut short. */
const LONGEST_PIECE_SECONDS = 10;

let latest: { packed: PackedMoves; moves: ClockedMove[] } | undefined;

class PackedPiece implements Piece {
  constructor(
    readonly sliced: ClockedMove[],
    private readonly packed: PackedMoves,
    private readonly profile: Profile,
    readonly fromLaid: number,
    readonly toLaid: number,
  ) {}

  /** These are most of the moves, and ten times as large once timed, so only the latest piece's are kept. */
  get sent(): ClockedMove[] {
    const { packed } = this;
    if (latest?.packed !== packed) latest = { packed, moves: clockMoves(packed, this.profile) };
    return latest.moves;
  }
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
  return toLaid > start + FILAMENT_ROUNDING
    ? new PackedPiece(sliced, packed.sent, profile, packed.fromLaid, toLaid)
    : undefined;
}
