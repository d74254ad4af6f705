// After a cancelled object, Klipper runs the next XY move from wherever the head was left. Cut into short moves, it
// would first lead the head back over the cancelled part. So the move after any object label stays one move.
import type { Arrival } from '../compensate/stroke-compensator.js';
import { PlannedMove } from './planned-move.js';
import {
  type Limits,
  type Move,
  type PassedLine,
  type TimedMove,
  laysFilament,
  movesInPlane,
} from '../gcode/moves.js';
import type { Profile } from '../../profile/schema.js';
import { type MovePace, StillPace } from './travels/still-pace.js';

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

export class Rejoins {
  private isAfterLabel = false;
  /** Unless the head has stopped since. */
  private before: Move | undefined;
  private arrival: Arrival | undefined;
  private pace: StillPace | undefined;

  constructor(private readonly profile: Profile) {}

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

  /** Within `limits`, the pace at which that move leaves the least ringing. The next stroke cancels the rest. */
  paceOf(move: Move, limits: Limits): MovePace {
    const profile = move.settings.toolhead?.profile ?? this.profile;
    if (this.pace?.profile !== profile) this.pace = new StillPace(profile);
    return this.pace.choose(new PlannedMove(move, limits, profile));
  }

  arrived(timed: TimedMove): void {
    this.arrival = { timed, secondsSince: 0 };
  }

  /** Infinity stands for a wait of unknown length. */
  waited(seconds: number): void {
    if (this.arrival) this.arrival.secondsSince += seconds;
  }

  takeArrival(): Arrival | undefined {
    const { arrival } = this;
    this.arrival = undefined;
    return arrival?.secondsSince === Infinity ? undefined : arrival;
  }
}
