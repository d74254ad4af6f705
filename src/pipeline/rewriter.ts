// The stages in order: plan and shape, compensate each stroke, emit. Everything else goes around them.
import { ceilingFor } from '../compensation/limits/ceiling.js';
import { GcodeWriter, isComment, weightOf } from '../emit/gcode-writer.js';
import type { OutputBuffer } from '../emit/output-buffer.js';
import { StrokeEmitter } from '../emit/stroke-emitter.js';
import { KlipperTiming } from '../motion/klipper-timing.js';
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
import { ExtruderStage } from './extruder-stage.js';
import { Headroom } from './headroom.js';
import { PassedMoves } from './passed-moves.js';
import { NoteTaker } from './print-notes.js';
import { PrintSampler } from './sampling/print-sampler.js';
import { ToolCompensators } from './tool-compensators.js';
import { TravelStage } from './travel-stage.js';
import { Warnings } from './warnings/warnings.js';

/** Past either of these the head is brought to rest, so that memory stays bounded on any input. */
const MOST_HELD_WEIGHT = 1 << 22;
const MOST_HELD_MOVES = 100_000;
/** A print that has grown by this part, beyond its time budget, is behind. */
const BEHIND = 0.01;

export type RewriteTotals = Omit<
  ProcessSummary,
  'alreadyProcessed' | 'inputBytes' | 'outputBytes' | 'outputSeconds'
>;

export class Rewriter implements StepSink {
  private readonly slicedTiming: KlipperTiming;
  private readonly travels: TravelStage;
  private readonly compensator: ToolCompensators;
  private readonly emitter: StrokeEmitter;
  private readonly writer: GcodeWriter;
  private readonly excerpts: PrintSampler;
  private readonly passedMoves: PassedMoves;
  private readonly notes: NoteTaker;
  private readonly warnings: Warnings;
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
    private readonly output: OutputBuffer,
  ) {
    const { profile, onWarning = () => {} } = options;
    this.headroom = new Headroom(profile);
    this.slicedTiming = new KlipperTiming(profile, (move, seconds) => this.extruder.sliced(move, seconds));
    this.excerpts = new PrintSampler(options);
    this.passedMoves = new PassedMoves(profile);
    this.notes = new NoteTaker(() => this.writer.handoverSeconds);
    this.warnings = new Warnings(profile, onWarning);
    this.writer = new GcodeWriter(profile, output);
    this.extruder = new ExtruderStage(options, this.writer);
    this.emitter = new StrokeEmitter(
      profile,
      this.writer,
      (move, limits) => this.excerpts.sent(move, limits, this.writer.smoothTime.seconds),
      onWarning,
    );
    this.compensator = new ToolCompensators(profile, {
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
    this.excerpts.sliced(move);
    this.notes.move(move);
    this.warnings.move(move);
    this.stopPassedMoves();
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
    this.warnings.line(line);
    this.receivedWeight += weightOf(line);
    const isTooMuchHeld = this.receivedWeight - this.writer.passedWeight > MOST_HELD_WEIGHT;
    if (line.effect !== 'stop' && line.effect !== 'foreign') {
      this.waitingLines.push(line);
      if (isTooMuchHeld) this.comeToRest();
      return;
    }
    this.comeToRest();
    if (!this.hasMoved && line.presumedMoves?.length) this.beforeFirstMove(line.settings);
    this.excerpts.passed(line);
    if (line.effect === 'foreign') this.notes.handover(line);
    if (!line.presumedMoves) this.stopPassedMoves();
    const ceiling = ceilingFor(this.options.profile, line.settings.limits);
    const seconds = (line.seconds ?? 0) + this.passedMoves.add(line, ceiling);
    this.plannedSeconds += seconds;
    this.writer.line(line, seconds, ceiling);
    if (this.hasMoved && before) this.extruder.afterStop(before, line.settings);
  }

  /** Puts the printer back before the closing comments, which slicers and Moonraker expect to find last. */
  end(state: ModalState): RewriteTotals {
    const closing = this.waitingLines.splice(this.waitingLines.findLastIndex((line) => !isComment(line)) + 1);
    this.comeToRest();
    this.stopPassedMoves();
    this.writer.end(state);
    this.writer.lines(closing);
    this.slicedTiming.end();
    for (const message of this.extruder.warnings()) this.options.onWarning?.(message);
    const notes = this.notes.finish();
    const { addedSeconds, slowedSeconds, unresolvedPeaks } = this.compensator;
    this.warnings.end(unresolvedPeaks, {
      slicedSeconds: this.slicedTiming.seconds,
      outputSeconds: this.output.totalSeconds,
      budget: (this.options.timeBudgetPercent ?? 0) / 100,
      plannedSeconds: this.plannedSeconds,
      addedSeconds,
      slowedSeconds,
      stops: notes.stops,
      ceiling: this.headroom.ceiling,
    });
    return {
      ...notes,
      slicedSeconds: this.slicedTiming.seconds,
      busiestSecond: this.writer.busiestSecond.moves,
      slowedSeconds,
      worstDeviationMm: this.compensator.worstDeviationMm,
      travels: this.travels.totals,
      excerpts: this.excerpts.finish(),
    };
  }

  /** Whether the print has grown by more than `part` of its sliced time, beyond its time budget. */
  private isLongerBy(part: number): boolean {
    const allowed = 1 + part + (this.options.timeBudgetPercent ?? 0) / 100;
    return this.plannedSeconds + this.compensator.addedSeconds > allowed * this.slicedTiming.seconds;
  }

  /** X and Y rest while only Z or the filament moves, so such a move ends the stroke. */
  private route(timed: TimedMove): void {
    const { move } = timed;
    const isInPlane = movesInPlane(move);
    this.plannedSeconds += timed.duration;
    this.headroom.setBehind(this.isLongerBy(BEHIND));
    if (!isInPlane) this.compensator.finish();
    else if (!this.compensator.heldMoves) this.extruder.beforeStroke(timed);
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

  private stopPassedMoves(): void {
    const seconds = this.passedMoves.stop();
    this.plannedSeconds += seconds;
    this.output.addSeconds(seconds);
  }

  private comeToRest(): void {
    this.travels.stop();
    this.compensator.finish();
    this.emitter.linesAtRest(this.waitingLines.splice(0));
  }
}
