// After a cancelled object, Klipper runs the next XY move from wherever the head was left. Cut into short moves, it
// would first lead the head back over the cancelled part. So the move after any object label stays one move.
import { type Move, type PassedLine, laysFilament, movesInPlane } from '../gcode/moves.js';

/** A printed line that turns by less than this at a label, as a spiral does, would show a stop there as a seam. */
const SMOOTH_TURN_COSINE = Math.cos(Math.PI / 6);
/** In mm. Its label is put off to the move's end, which must not lead far into an object that may be cancelled. */
const LONGEST_PUT_OFF = 10;

function flowsInto(before: Move, move: Move): boolean {
  const length = Math.hypot(move.dx, move.dy);
  const along = (before.dx * move.dx + before.dy * move.dy) / Math.hypot(before.dx, before.dy);
  return (
    laysFilament(before) &&
    laysFilament(move) &&
    length <= LONGEST_PUT_OFF &&
    along >= SMOOTH_TURN_COSINE * length
  );
}

export class ObjectLabels {
  private isAfterLabel = false;
  /** Unless the head has stopped since. */
  private before: Move | undefined;

  line({ effect, presumedMoves }: PassedLine): void {
    if (effect === 'object') this.isAfterLabel = true;
    if (presumedMoves?.some(movesInPlane)) this.isAfterLabel = false;
  }

  cameToRest(): void {
    this.before = undefined;
  }

  /** Takes every move, and says whether it must be written whole, from rest to rest. Within a line, the emitter sees to it. */
  standsAlone(move: Move): boolean {
    const { before } = this;
    this.before = move;
    if (!this.isAfterLabel || !movesInPlane(move)) return false;
    this.isAfterLabel = false;
    return !(before && flowsInto(before, move));
  }
}
