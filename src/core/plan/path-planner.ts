// The second stage: turns moves into a timed path, cut into strokes wherever the head has to rest.
import type { Profile } from '../../profile/schema.js';
import {
  type ModalState,
  type PassedLine,
  type Settings,
  type TimedMove,
  copyOfMove,
  isComment,
  laysFilament,
  movesInPlane,
  needsRest,
} from '../gcode/moves.js';
import { type ExtruderOptions, ExtruderPlanner } from './extruder-planner.js';
import { KlipperTiming } from './klipper-timing.js';
import { NO_MOTOR_LIMITS, capLimits, motorLimitsFor } from './motor-limits.js';
import { ObjectLabels } from './object-labels.js';
import { SpeedPlanner } from './speed-planner.js';
import type { Arrival, PacedItem, PacedMove, PathItem, SmoothTimeChange, Stroke } from './timed-path.js';
import type { TravelOptions } from './travels/travel-totals.js';

/** Past either of these within HELD_SECONDS, the head is brought to rest, so that memory stays bounded on any input. */
const MOST_HELD_MOVES = 100_000;
const MOST_HELD_BYTES = 1 << 22;
/** No stage holds a move for longer than this. */
const HELD_SECONDS = 10;
/** Roughly what holding a line takes, besides its text. */
const LINE_BYTES = 128;

export class PathPlanner {
  /** The sliced file as Klipper would time it. */
  readonly sliced: KlipperTiming;
  readonly speeds: SpeedPlanner;
  readonly extruder: ExtruderPlanner;
  private readonly profile: Profile;
  private readonly labels = new ObjectLabels();
  private readonly ready: PathItem[] = [];
  /** Lines that need no stop wait for the next move, and travel with it. */
  private readonly waitingLines: PassedLine[] = [];
  private stroke: Stroke | undefined;
  private arrival: Arrival | undefined;
  private held = { seconds: 0, moves: 0, bytes: 0 };
  private hasMoved = false;

  constructor(options: TravelOptions & ExtruderOptions) {
    this.profile = options.profile;
    this.extruder = new ExtruderPlanner(options);
    this.sliced = new KlipperTiming(this.profile, (move, seconds) => this.extruder.sliced(move, seconds), {
      reusesMoves: true,
    });
    this.speeds = new SpeedPlanner(options, this.sliced);
  }

  *plan(items: Iterable<PacedItem>): Generator<PathItem> {
    const { ready } = this;
    for (const item of items) {
      this.sliced.add(item);
      if (item.kind === 'move') this.move(item);
      else if (item.kind === 'line') this.line(item.line);
      else if (item.kind === 'words') ready.push(item);
      else this.end(item.state);
      for (let i = 0; i < ready.length; i++) yield ready[i];
      ready.length = 0;
    }
  }

  private move(paced: PacedMove): void {
    const { speeds, waitingLines } = this;
    const { move } = paced;
    // Klipper rests around a move of filament alone, so all before it can be timed ahead of its compensation.
    if (!move.dz && !movesInPlane(move)) this.sliced.end();
    this.stopLines();
    if (!this.hasMoved) this.beforeFirstMove(move.settings);
    const motorLimits = movesInPlane(move) && speeds.headroom.changedBy(move.settings.limits);
    // Where the firmware may stop, resting suits it either way, and costs next to nothing at the end of a line.
    const mayHalt = !laysFilament(move) && waitingLines.some((line) => line.mayHalt);
    if (motorLimits || mayHalt || this.held.moves > MOST_HELD_MOVES) this.comeToRest();
    if (motorLimits) speeds.headroom.motorLimits = motorLimits;
    if (this.labels.standsAlone(move)) return this.sendWhole(paced);
    const withLines = waitingLines.length
      ? { ...paced, move: Object.assign(copyOfMove(move), { linesBefore: waitingLines.splice(0) }) }
      : paced;
    for (const timed of speeds.add(withLines)) this.addTimed(timed);
  }

  /** X and Y rest while only Z or the filament moves, so such a move ends the stroke. */
  private addTimed(timed: TimedMove): void {
    const { move, duration } = timed;
    if ((this.held.seconds += duration) > HELD_SECONDS) this.held = { seconds: 0, moves: 0, bytes: 0 };
    this.held.moves++;
    if (movesInPlane(move)) {
      const stroke = (this.stroke ??= this.beginStroke(timed));
      this.ready.push({ kind: 'strokeMove', timed, stroke, extruderAccel: this.extruder.mostAccel });
    } else {
      this.endStroke();
      this.sendLines(move.linesBefore ?? []);
      this.ready.push({ kind: 'wholeMove', move, limits: move.settings.limits, seconds: duration });
      this.wait(duration);
    }
  }

  private beginStroke({ move, duration }: TimedMove): Stroke {
    const { extruder, arrival } = this;
    this.changeSmoothTime(extruder.beforeStroke(move, duration));
    this.arrival = undefined;
    return {
      motorLimits: this.speeds.headroom.motorLimits,
      arrival,
      extruder: extruder.modelFor(move.settings),
    };
  }

  /** For a move that must not be cut up. The next stroke cancels the ringing that it leaves. */
  private sendWhole(paced: PacedMove): void {
    this.comeToRest();
    const { timed, ...whole } = this.speeds.alone(paced);
    const { move } = whole;
    this.changeSmoothTime(this.extruder.beforeStroke(move, Math.hypot(move.dx, move.dy) / move.speed));
    this.ready.push(whole);
    this.arrival = { timed, secondsSince: 0 };
  }

  private line(line: PassedLine): void {
    if (this.extruder.losesAdvanceAt(line)) {
      this.comeToRest();
      this.changeSmoothTime(this.extruder.giveBack());
    }
    this.labels.line(line);
    if (needsRest(line)) this.sendAtRest(line);
    else {
      this.waitingLines.push(line);
      if ((this.held.bytes += line.text.length + LINE_BYTES) > MOST_HELD_BYTES) this.comeToRest();
    }
    if (this.hasMoved) this.changeSmoothTime(this.extruder.afterLine(line));
  }

  private sendAtRest(line: PassedLine): void {
    const { settings, before, presumedMoves } = line;
    this.comeToRest();
    if (line.asSliced) this.changeSmoothTime(this.extruder.beforeSlicedMove(settings));
    else if (!this.hasMoved && presumedMoves?.length) this.beforeFirstMove(settings);
    this.wait(line.seconds);
    if (!presumedMoves) this.stopLines();
    const motorLimits = line.asSliced ? NO_MOTOR_LIMITS : motorLimitsFor(this.profile, settings.limits);
    const own = before?.settings.limits;
    const limits = own && line.mayMoveInPlane ? capLimits(own, motorLimits) : own;
    this.ready.push({ kind: 'line', line, seconds: this.speeds.timeLine(line, motorLimits), limits });
  }

  private end(state: ModalState): void {
    const closing = this.waitingLines.splice(this.waitingLines.findLastIndex((line) => !isComment(line)) + 1);
    this.comeToRest();
    this.stopLines();
    this.ready.push({ kind: 'end', state });
    this.sendLines(closing);
  }

  private beforeFirstMove(settings: Settings): void {
    this.hasMoved = true;
    this.comeToRest();
    this.changeSmoothTime(this.extruder.whileStill(settings));
  }

  private comeToRest(): void {
    this.labels.cameToRest();
    for (const timed of this.speeds.stop()) this.addTimed(timed);
    this.endStroke();
    this.sendLines(this.waitingLines.splice(0));
    this.held.bytes = 0;
  }

  private endStroke(): void {
    if (this.stroke) this.ready.push({ kind: 'strokeEnd' });
    this.stroke = undefined;
    this.held.moves = 0;
  }

  /** After a wait of unknown length, nothing rings any more. */
  private wait(seconds: number | undefined): void {
    if (seconds === undefined) this.arrival = undefined;
    else if (this.arrival) this.arrival.secondsSince += seconds;
  }

  private stopLines(): void {
    const seconds = this.speeds.stopLines();
    if (seconds) this.ready.push({ kind: 'delay', seconds });
  }

  private sendLines(lines: readonly PassedLine[]): void {
    for (const line of lines) this.ready.push({ kind: 'line', line, seconds: 0 });
  }

  private changeSmoothTime(change: SmoothTimeChange | undefined): void {
    if (change) this.ready.push(change);
  }
}
