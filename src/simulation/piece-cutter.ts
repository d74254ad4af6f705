// Cuts a sliced file and its processed twin, as both stream past, into short pieces that lay the same filament.
import type { TimedMove } from '../motion/steps.js';
import { type Layer, LayerCounter } from './layers.js';
import { FILAMENT_ROUNDING, LOOK_AHEAD_SECONDS, type Piece, Recording, endOf, laidAt } from './recording.js';

const [PIECE_SECONDS, PIECE_MOVES] = [3, 2000];

interface Cut {
  slicedSeconds: number;
  laid: number;
  layer: Layer;
}

/** The pieces cover both files without a gap, and none spans two layers. */
export class PieceCutter {
  private readonly sliced: Recording;
  private readonly sent: Recording;
  private readonly layers = new LayerCounter();
  private readonly cuts: Cut[] = [];
  /** The end of the last line, where the piece is cut if the next line cannot join it. */
  private lineEnd: Cut | undefined;
  private deadline = 0;
  private movesInPiece = 0;
  private slicedDone = 0;
  private sentDone = 0;

  constructor(
    private readonly runInSeconds: number,
    private readonly onPiece: (piece: Piece, layer: Layer) => void,
    retractsInTravel = false,
  ) {
    [this.sliced, this.sent] = [new Recording(retractsInTravel), new Recording(retractsInTravel)];
  }

  addSliced(timed: TimedMove, printSeconds: number): void {
    this.layers.add(timed.move);
    const move = this.sliced.add(timed, printSeconds);
    if (!move) return;
    const { layer } = this.layers;
    if (
      layer !== this.lineEnd?.layer ||
      move.startSeconds >= this.deadline ||
      ++this.movesInPiece > PIECE_MOVES
    ) {
      if (this.lineEnd) this.cuts.push(this.lineEnd);
      this.deadline = move.startSeconds + PIECE_SECONDS;
      this.movesInPiece = 0;
    }
    for (; endOf(move) > this.deadline + PIECE_SECONDS / 2; this.deadline += PIECE_SECONDS)
      this.cuts.push({ slicedSeconds: this.deadline, laid: laidAt(move, this.deadline), layer });
    this.lineEnd = { slicedSeconds: endOf(move), laid: move.laidAfter, layer };
  }

  addSent(timed: TimedMove, printSeconds: number): void {
    this.sent.add(timed, printSeconds);
    while (this.cuts.length && this.sent.laid > this.cuts[0].laid) {
      const sentSeconds = this.sentSecondsAt(this.cuts[0]);
      const ahead = Math.min(
        this.sent.seconds - sentSeconds,
        this.sliced.seconds - this.cuts[0].slicedSeconds,
      );
      if (ahead < LOOK_AHEAD_SECONDS) return;
      this.release(this.cuts[0], sentSeconds);
      this.cuts.shift();
    }
  }

  end(): void {
    for (const cut of this.cuts) this.release(cut, this.sentSecondsAt(cut));
    if (this.lineEnd)
      this.release({ ...this.lineEnd, slicedSeconds: this.sliced.seconds }, this.sent.seconds);
  }

  /** A little early, so that a cut at the end of a line cannot slip past the next travel. */
  private sentSecondsAt({ laid }: Cut): number {
    return this.sent.secondsAt(laid - FILAMENT_ROUNDING);
  }

  private release({ slicedSeconds, layer }: Cut, sentSeconds: number): void {
    const sliced = this.sliced.stretch(this.slicedDone, slicedSeconds, this.runInSeconds);
    const sent = this.sent.stretch(this.sentDone, Math.max(sentSeconds, this.sentDone), this.runInSeconds);
    [this.slicedDone, this.sentDone] = [sliced.toSeconds, sent.toSeconds];
    this.sliced.forgetBefore(this.slicedDone - this.runInSeconds);
    this.sent.forgetBefore(this.sentDone - this.runInSeconds);
    if (sent.moves.length) this.onPiece({ sliced, sent }, layer);
  }
}
