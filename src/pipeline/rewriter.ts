// The pipeline, in the order that a move takes: plan and shape, compensate each stroke, emit, write.
import { ceilingFor } from '../compensation/limits/ceiling.js';
import { GcodeWriter, isComment, weightOf } from '../emit/gcode-writer.js';
import type { OutputBuffer } from '../emit/output-buffer.js';
import { StrokeEmitter } from '../emit/stroke-emitter.js';
import {
  type KeptWords,
  type ModalState,
  type Move,
  type PassedLine,
  type Settings,
  type StepSink,
  type TimedMove,
  laysFilament,
  movesInPlane,
} from '../motion/steps.js';
import { Accounts, type RewriteTotals } from './accounts.js';
import type { ProcessOptions } from './contract.js';
import { ExtruderStage } from './extruder-stage.js';
import { Headroom, type Hurry } from './headroom.js';
import { Rejoins } from './rejoins.js';
import { ToolCompensators } from './tool-compensators.js';
import { TravelStage } from './travel-stage.js';

/** Past either of these the head is brought to rest, so that memory stays bounded on any input. */
const MOST_HELD_WEIGHT = 1 << 22;
const MOST_HELD_MOVES = 100_000;

export class Rewriter implements StepSink {
  // The stages.
  private readonly travels: TravelStage;
  private readonly compensator: ToolCompensators;
  private readonly emitter: StrokeEmitter;
  private readonly writer: GcodeWriter;
  // What they consult, and what watches them.
  private readonly headroom: Headroom;
  private readonly rejoins: Rejoins;
  private readonly extruder: ExtruderStage;
  private readonly accounts: Accounts;
  /** Lines that need no stop wait for the next move, and travel with it. */
  private readonly waitingLines: PassedLine[] = [];
  private receivedWeight = 0;
  private hasMoved = false;

  constructor(
    private readonly options: ProcessOptions,
    output: OutputBuffer,
  ) {
    const { profile, onWarning: warn = () => {} } = options;
    this.writer = new GcodeWriter(profile, output);
    this.headroom = new Headroom(profile);
    this.rejoins = new Rejoins(profile);
    this.extruder = new ExtruderStage(options, this.writer);
    this.accounts = new Accounts(options, output, this.writer, (move, seconds) =>
      this.extruder.sliced(move, seconds),
    );
    this.travels = new TravelStage(options, this.headroom, (timed) => this.compensate(timed));
    this.compensator = new ToolCompensators(profile, {
      ceiling: () => this.headroom.ceiling,
      extruderDuty: ({ settings }) => this.extruder.dutyFor(settings),
      takeArrival: () => this.rejoins.takeArrival(),
      emit: (chunk) => this.emitter.add(chunk),
      warn,
    });
    this.emitter = new StrokeEmitter(
      profile,
      this.writer,
      (move, limits) => this.accounts.sent(move, limits),
      warn,
    );
  }

  move(move: Move, hurry?: Hurry): void {
    this.accounts.slicedMove(move);
    if (!this.hasMoved) this.beforeFirstMove(move.settings);
    if (movesInPlane(move)) this.headroom.allowFor(move.settings.limits, () => this.comeToRest());
    if (this.compensator.heldMoves > MOST_HELD_MOVES) this.comeToRest();
    // Where the firmware may stop, resting suits it either way, and costs next to nothing at the end of a line.
    if (!laysFilament(move) && this.waitingLines.some((line) => line.mayHalt)) this.comeToRest();
    if (this.rejoins.standsAlone(move)) return this.writeWhole(move, hurry);
    if (this.waitingLines.length) move.linesBefore = this.waitingLines.splice(0);
    this.travels.add(move, hurry);
  }

  /** Takes a planned move. X and Y rest while only Z or the filament moves, so such a move ends the stroke. */
  private compensate(timed: TimedMove): void {
    const { move } = timed;
    this.accounts.plannedSeconds += timed.duration;
    this.headroom.setBehind(this.accounts.isBehind(this.timeRatio));
    if (movesInPlane(move)) {
      if (!this.compensator.heldMoves) this.extruder.beforeStroke(move, timed.duration);
      return this.compensator.add(timed);
    }
    this.compensator.finish();
    this.writer.lines(move.linesBefore);
    this.writer.restMove(move, timed.duration);
    this.rejoins.waited(timed.duration);
    this.accounts.sent(move, move.settings.limits);
  }

  /** The way round the stages, for a move that must not be cut up. */
  private writeWhole(move: Move, hurry: Hurry | undefined): void {
    this.comeToRest();
    const pace = this.rejoins.paceOf(move, this.headroom.limitsFor(move, hurry));
    this.extruder.beforeStroke(move, Math.hypot(move.dx, move.dy) / pace.speed);
    const timed = this.emitter.addWhole(move, pace, this.headroom.ceiling);
    this.rejoins.arrived(timed);
    this.accounts.plannedSeconds += timed.duration;
  }

  line(line: PassedLine): void {
    this.accounts.slicedLine(line);
    this.rejoins.line(line);
    this.receivedWeight += weightOf(line);
    if (line.effect === 'stop' || line.effect === 'foreign') this.writeAtRest(line);
    else {
      this.waitingLines.push(line);
      if (this.receivedWeight - this.writer.passedWeight > MOST_HELD_WEIGHT) this.comeToRest();
    }
    if (this.hasMoved) this.extruder.afterLine(line);
  }

  private writeAtRest(line: PassedLine): void {
    this.comeToRest();
    if (!this.hasMoved && line.presumedMoves?.length) this.beforeFirstMove(line.settings);
    this.rejoins.waited(line.seconds ?? Infinity);
    const ceiling = ceilingFor(this.options.profile, line.settings.limits);
    this.writer.line(line, this.accounts.passed(line, ceiling), ceiling);
  }

  /** The time of the output so far, over that of the same moves as sliced. */
  get timeRatio(): number {
    return this.accounts.timeRatio(this.compensator.addedSeconds);
  }

  keepWords(words: KeptWords): void {
    this.writer.keepWords(words);
  }

  /** Puts the printer back before the closing comments, which slicers and Moonraker expect to find last. */
  end(state: ModalState): RewriteTotals {
    const closing = this.waitingLines.splice(this.waitingLines.findLastIndex((line) => !isComment(line)) + 1);
    this.accounts.slicedEnd();
    this.comeToRest();
    this.accounts.stopPassedMoves();
    this.writer.end(state);
    this.writer.lines(closing);
    this.extruder.end();
    return { ...this.accounts.finish(this.compensator, this.headroom.ceiling), travels: this.travels.totals };
  }

  private beforeFirstMove(settings: Settings): void {
    this.hasMoved = true;
    this.comeToRest();
    this.extruder.whileStill(settings);
  }

  /** Empties every stage, in order. */
  private comeToRest(): void {
    this.rejoins.cameToRest();
    this.travels.stop();
    this.compensator.finish();
    this.writer.lines(this.waitingLines.splice(0));
  }
}
