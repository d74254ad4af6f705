// The stages in order: plan and shape, compensate each stroke, emit. Everything else goes around them.
import { ceilingFor } from '../compensation/limits/ceiling.js';
import { StrokeCompensator } from '../compensation/stroke-compensator.js';
import { GcodeWriter, isComment, weightOf } from '../emit/gcode-writer.js';
import type { OutputBuffer } from '../emit/output-buffer.js';
import { StrokeEmitter } from '../emit/stroke-emitter.js';
import { KlipperTiming } from '../motion/klipper-timing.js';
import { durationOf, planFromRest } from '../motion/planner.js';
import {
  type KeptWords,
  type Limits,
  type ModalState,
  type Move,
  type PassedLine,
  type Settings,
  type StepSink,
  type TimedMove,
  movesInPlane,
} from '../motion/steps.js';
import type { ProcessOptions, ProcessSummary } from './contract.js';
import { ExcerptRecorder } from './excerpts.js';
import { ExtruderStage } from './extruder-stage.js';
import { Headroom } from './headroom.js';
import { TravelStage } from './travel-stage.js';

/** Past either of these the head is brought to rest, so that memory stays bounded on any input. */
const MOST_HELD_WEIGHT = 1 << 22;
const MOST_HELD_MOVES = 100_000;
/** A print that has grown by this part, beyond its time budget, is behind. */
const BEHIND = 0.01;
const NOTABLE_GROWTH = 0.05;
/** In mm/s of filament. */
const LEAST_FLOW_STEP = 0.1;

export type RewriteTotals = Omit<
  ProcessSummary,
  'alreadyProcessed' | 'inputBytes' | 'outputBytes' | 'outputSeconds'
>;

export class Rewriter implements StepSink {
  private readonly slicedTiming: KlipperTiming;
  private readonly travels: TravelStage;
  private readonly compensator: StrokeCompensator;
  private readonly emitter: StrokeEmitter;
  private readonly writer: GcodeWriter;
  private readonly excerpts: ExcerptRecorder;
  private readonly headroom: Headroom;
  private readonly extruder: ExtruderStage;
  private hasMoved = false;
  private settings: Settings | undefined;
  /** The time of all that has been planned for the output, before compensation. */
  private plannedSeconds = 0;
  private limitsSeen: Limits | undefined;
  private waitingLines: PassedLine[] = [];
  private receivedWeight = 0;

  constructor(
    private readonly options: ProcessOptions,
    output: OutputBuffer,
  ) {
    const { profile, onWarning = () => {} } = options;
    this.headroom = new Headroom(profile);
    this.slicedTiming = new KlipperTiming(profile, (move, seconds) => this.extruder.sliced(move, seconds));
    this.excerpts = new ExcerptRecorder(profile);
    this.writer = new GcodeWriter(profile, output);
    this.extruder = new ExtruderStage(options, this.writer);
    this.emitter = new StrokeEmitter(
      profile,
      this.writer,
      (move, limits) => this.excerpts.sent(move, limits, this.writer.smoothTime.seconds),
      onWarning,
    );
    this.compensator = new StrokeCompensator(profile, {
      ceiling: () => this.headroom.ceiling,
      extruderDuty: ({ settings }) => this.extruder.dutyFor(settings),
      emit: (chunk) => this.emitter.add(chunk),
      warn: onWarning,
    });
    this.travels = new TravelStage(options, this.headroom, (timed) => this.route(timed));
  }

  move(move: Move): void {
    this.slicedTiming.move(move);
    if (!this.hasMoved) this.beforeFirstMove(move.settings);
    if (move.settings.limits !== this.limitsSeen && movesInPlane(move)) {
      this.limitsSeen = move.settings.limits;
      this.headroom.allowFor(this.limitsSeen, () => this.comeToRest());
    }
    if (this.compensator.heldMoves > MOST_HELD_MOVES) this.comeToRest();
    if (this.waitingLines.length) move.linesBefore = this.waitingLines.splice(0);
    this.travels.add(move);
  }

  keepWords(words: KeptWords): void {
    this.writer.keepWords(words);
  }

  line(line: PassedLine): void {
    this.slicedTiming.line(line);
    const before = this.settings;
    this.settings = line.settings;
    this.receivedWeight += weightOf(line);
    const isTooMuchHeld = this.receivedWeight - this.writer.passedWeight > MOST_HELD_WEIGHT;
    if (line.effect !== 'stop' && line.effect !== 'foreign') {
      this.waitingLines.push(line);
      if (isTooMuchHeld) this.comeToRest();
      return;
    }
    this.comeToRest();
    if (!this.hasMoved && line.presumedMoves?.length) this.beforeFirstMove(line.settings);
    const ceiling = ceilingFor(this.options.profile, line.settings.limits);
    const seconds =
      (line.seconds ?? 0) + durationOf(planFromRest(line.presumedMoves ?? [], this.options.profile));
    this.plannedSeconds += seconds;
    this.writer.line(line, seconds, ceiling);
    if (this.hasMoved && before) this.extruder.afterStop(before, line.settings);
  }

  /** Puts the printer back before the closing comments, which slicers and Moonraker expect to find last. */
  end(state: ModalState): RewriteTotals {
    const closing = this.waitingLines.splice(this.waitingLines.findLastIndex((line) => !isComment(line)) + 1);
    this.comeToRest();
    this.writer.end(state);
    this.writer.lines(closing);
    this.slicedTiming.end();
    for (const message of this.closingWarnings()) this.options.onWarning?.(message);
    return {
      slicedSeconds: this.slicedTiming.seconds,
      busiestSecond: this.writer.busiestSecond.moves,
      slowedSeconds: this.compensator.slowedSeconds,
      worstDeviationMm: this.compensator.ladder.worstDeviationMm,
      travels: this.travels.totals,
      excerpts: this.excerpts.finish(),
    };
  }

  private *closingWarnings(): Generator<string> {
    const { motors, extruder } = this.options.profile;
    if (this.compensator.ladder.unresolvedPeaks) {
      yield "In places the motors' limits leave no room to compensate, so Klipper will lag there. Check the profile's axes and motors.";
    }
    if (!motors?.max_accel && this.isLongerBy(NOTABLE_GROWTH, 1)) {
      yield 'The print was slowed to leave room for compensation. If the motors can do more than max_accel, say so under "motors" in the profile.';
    }
    yield* this.extruder.warnings();
    if (extruder.instantaneous_corner_velocity < LEAST_FLOW_STEP) {
      yield `With instantaneous_corner_velocity under ${LEAST_FLOW_STEP}, Klipper brakes between short moves and their timing is lost. Raise it in printer.cfg and the profile.`;
    }
  }

  /** Whether the print has grown by more than `part` of its sliced time and `seconds`, beyond its time budget. */
  private isLongerBy(part: number, seconds = 0): boolean {
    const allowed = 1 + part + (this.options.timeBudgetPercent ?? 0) / 100;
    return (
      this.plannedSeconds + this.compensator.addedSeconds > allowed * this.slicedTiming.seconds + seconds
    );
  }

  /** X and Y rest while only Z or the filament moves, so such a move ends the stroke. */
  private route(timed: TimedMove): void {
    const { move } = timed;
    const isInPlane = movesInPlane(move);
    this.plannedSeconds += timed.duration;
    this.headroom.setBehind(this.isLongerBy(BEHIND));
    if (!isInPlane) this.compensator.finish();
    else if (!this.compensator.heldMoves) this.extruder.beforeStroke(timed);
    this.excerpts.sliced(timed, this.compensator.heldMoves === 0);
    if (isInPlane) return this.compensator.add(timed);
    this.emitter.linesAtRest(move.linesBefore);
    this.writer.restMove(move, timed.duration);
    this.excerpts.sent(move, move.settings.limits, this.writer.smoothTime.seconds);
  }

  private beforeFirstMove(settings: Settings): void {
    this.hasMoved = true;
    this.comeToRest();
    this.extruder.whileStill(settings);
  }

  private comeToRest(): void {
    this.travels.stop();
    this.compensator.finish();
    this.excerpts.close();
    this.emitter.linesAtRest(this.waitingLines.splice(0));
  }
}
