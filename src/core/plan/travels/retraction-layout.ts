// Lays a retraction along the start of a travel, or its return along the end, within Klipper's extrusion checks.
import { type Move, movesInPlane } from '../../gcode/moves.js';
import type { Profile } from '../../../profile/schema.js';
import { fastestSynchronisation } from './synchronisation.js';

/** A length of path over which the filament moves evenly. A layout lists them from the end of the travel inwards. */
export interface Piece {
  length: number;
  /** The share of the retraction. */
  share: number;
  /** The head's speed limit. */
  speed: number;
}

/** `even` is one piece, at whose end the head slows for the step in flow. `graded` makes many steps too small for that. */
export type LayoutStyle = 'even' | 'graded';

/** About one move of the compensated output, which is as often as the flow can change. */
const PIECE_SECONDS = 0.0035;
/** Compensation changes the length of each move a little, so Klipper's limits are not used in full. */
const MARGIN = 0.85;
/** Filament per mm of path, however much the printer would allow. */
const MOST_RATIO = 0.5;

const pathLength = ({ dx, dy, dz }: Move): number => Math.hypot(dx, dy, dz);

/**
 * The extruder's fastest return that meets the next line in position and speed together, with the head cruising
 * and then braking in step with it. The head goes slower if it would otherwise arrive first.
 */
function gradedPieces(filament: Move, room: number, headSpeed: number, { extruder }: Profile): Piece[] {
  const amount = Math.abs(filament.extrusion) * filament.settings.flowFactor;
  const [rise, cruise, brake] = fastestSynchronisation({
    offset: -amount,
    speed: 0,
    maxAccel: Math.min(
      (MARGIN * extruder.instantaneous_corner_velocity) / PIECE_SECONDS,
      extruder.max_extrude_only_accel,
    ),
    maxDecel: extruder.max_extrude_only_accel,
    maxSpeed: Math.min(filament.speed, extruder.max_extrude_only_velocity),
  });
  const atPeakSeconds = cruise.seconds + brake.seconds / 2;
  const speed = Math.min(headSpeed, room / (rise.seconds + atPeakSeconds));
  const piece = (seconds: number, filamentSpeed: number): Piece => ({
    length: speed * seconds,
    share: (filamentSpeed * seconds) / amount,
    speed,
  });
  const peak = rise.accel * rise.seconds;
  const steps = Math.max(Math.floor(rise.seconds / PIECE_SECONDS), 1);
  const rising = Array.from({ length: steps }, (_, i) =>
    piece(rise.seconds / steps, peak * (1 - (i + 0.5) / steps)),
  );
  return [piece(atPeakSeconds, peak), ...rising];
}

/**
 * Where the filament-only move `filament` could go, given the travel's moves from that end inwards.
 * Empty if it has to stay as it is.
 */
export function layOut(
  filament: Move,
  inwards: readonly Move[],
  style: LayoutStyle,
  profile: Profile,
): Piece[] {
  const amount = Math.abs(filament.extrusion);
  const evenly = (length: number): Piece[] => [
    { length, share: 1, speed: (filament.speed * length) / amount },
  ];
  const [nearest] = inwards;
  // Klipper sets no limit on the cross section of a lift or a descent, which leaves the part or returns to it.
  if (!movesInPlane(nearest)) return nearest.dz * filament.extrusion < 0 ? evenly(pathLength(nearest)) : [];

  const count = inwards.findIndex((move) => !movesInPlane(move));
  const run = count < 0 ? inwards : inwards.slice(0, count);
  // The filament is fully back by half way, and does not return before.
  const room = run.reduce((sum, move) => sum + pathLength(move), 0) / 2;
  const headSpeed = Math.min(nearest.speed, nearest.settings.limits.velocity);
  const { max_extrude_cross_section: crossSection, filament_diameter: diameter } = profile.extruder;
  const mostRatio = Math.min((MARGIN * crossSection) / ((Math.PI * diameter ** 2) / 4), MOST_RATIO);
  const canStep = style === 'graded' && profile.extruder.instantaneous_corner_velocity >= 0.1;
  const pieces = canStep ? gradedPieces(filament, room, headSpeed, profile) : evenly(room);
  const fits = pieces.every(
    ({ length, share }) => share * amount * filament.settings.flowFactor <= mostRatio * length,
  );
  return fits ? pieces : [];
}

/** A cut closer than this many mm to the end of a move is made at that end. */
const SLIVER = 1e-3;

/** Cuts moves, listed from one end inwards, where the pieces end, and shares `extrusion` among the parts. */
export function spread(extrusion: number, pieces: readonly Piece[], inwards: readonly Move[]): Move[] {
  const backwards = extrusion > 0;
  const parts: Move[] = [];
  let [index, pieceLeft, extrusionLeft] = [0, pieces[0]?.length ?? 0, extrusion];
  for (const move of inwards) {
    const length = pathLength(move);
    let done = 0;
    while (index < pieces.length && done < length) {
      const piece = pieces[index];
      const reach = done + pieceLeft > length - SLIVER ? length : done + pieceLeft;
      pieceLeft -= reach - done;
      const isLast = pieceLeft < SLIVER && index === pieces.length - 1;
      const filament = isLast ? extrusionLeft : (extrusion * piece.share * (reach - done)) / piece.length;
      extrusionLeft -= filament;
      const part = portion(move, done / length, reach / length, backwards);
      parts.push({ ...part, extrusion: part.extrusion + filament, speed: Math.min(move.speed, piece.speed) });
      if (pieceLeft < SLIVER) pieceLeft += pieces[++index]?.length ?? 0;
      done = reach;
    }
    if (!done) parts.push(move);
    else if (done < length) parts.push(portion(move, done / length, 1, backwards));
  }
  return parts;
}

/** The part of a move between two fractions of its length, which count from its end if `backwards`. */
function portion(move: Move, near: number, far: number, backwards: boolean): Move {
  const [from, size] = [backwards ? 1 - far : near, far - near];
  const { x, y, z, dx, dy, dz } = move;
  return {
    ...move,
    x: x + from * dx,
    y: y + from * dy,
    z: z + from * dz,
    dx: size * dx,
    dy: size * dy,
    dz: size * dz,
    extrusion: size * move.extrusion,
    linesBefore: from ? undefined : move.linesBefore,
  };
}
