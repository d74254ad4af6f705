// Finds the move of the output that must carry the words of a sliced line which firmware or a plugin looks for.
import type { KeptWords, Move } from '../../gcode/moves.js';

/** More than can be waiting for moves that are held. It bounds memory on a file of lines that move nothing. */
const MOST_WAITING = 200_000;
const SAME_HEIGHT_MM = 1e-6;

export class KeptWordsQueue {
  private readonly waiting: KeptWords[] = [];

  add(kept: KeptWords): void {
    if (this.waiting.length < MOST_WAITING) this.waiting.push(kept);
  }

  /** The words fall to the first move that reaches the line's height, or else goes past the line. */
  take(move: Move): KeptWords | undefined {
    let taken: KeptWords | undefined;
    for (let next = this.waiting[0]; next && isReached(next, move); next = this.waiting[0]) {
      if (!taken?.isCheckpoint) taken = next;
      this.waiting.shift();
    }
    return taken;
  }
}

const isReached = ({ lineNumber, z }: KeptWords, move: Move): boolean =>
  move.lineNumber > lineNumber ||
  (move.lineNumber === lineNumber && Math.abs(move.z + move.dz - z) < SAME_HEIGHT_MM);
