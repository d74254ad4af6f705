// Watches the sliced file go in and the output come out, for the summary and the warnings. It changes nothing.
import type { Ceiling } from '../compensation/limits/ceiling.js';
import type { GcodeWriter } from '../emit/gcode-writer.js';
import type { OutputBuffer } from '../emit/output-buffer.js';
import { KlipperTiming } from '../motion/klipper-timing.js';
import { type Limits, type Move, type PassedLine, type TimedMove, movesInPlane } from '../motion/steps.js';
import type { ProcessOptions, ProcessSummary } from './contract.js';
import { PassedMoves } from './passed-moves.js';
import { NoteTaker } from './print-notes.js';
import { PrintSampler } from '../simulation/sampling/print-sampler.js';
import type { ToolCompensators } from './tool-compensators.js';
import { Warnings } from './warnings/warnings.js';

/** A print that has grown by this part, beyond its time budget, is behind. */
const BEHIND = 0.01;

export type RewriteTotals = Omit<
  ProcessSummary,
  'alreadyProcessed' | 'inputBytes' | 'outputBytes' | 'outputSeconds'
>;

export class Accounts {
  /** The time of all that has been planned for the output, before compensation. */
  plannedSeconds = 0;
  private readonly budget: number;
  private readonly slicedTiming: KlipperTiming;
  private readonly passedMoves: PassedMoves;
  private readonly sampler: PrintSampler;
  private readonly notes: NoteTaker;
  private readonly warnings: Warnings;

  /** `onSliced` is told of each move as Klipper would time the sliced file. */
  constructor(
    options: ProcessOptions,
    private readonly output: OutputBuffer,
    private readonly writer: GcodeWriter,
    onSliced: (move: TimedMove, startSeconds: number) => void,
  ) {
    const { profile, onWarning = () => {}, timeBudgetPercent = 0 } = options;
    this.budget = timeBudgetPercent / 100;
    this.slicedTiming = new KlipperTiming(profile, onSliced);
    this.passedMoves = new PassedMoves(profile);
    this.sampler = new PrintSampler(options);
    this.notes = new NoteTaker(() => writer.handoverSeconds);
    this.warnings = new Warnings(profile, onWarning);
  }

  slicedMove(move: Move): void {
    this.slicedTiming.move(move);
    // Klipper rests around a move of filament alone, so all before it can be timed ahead of its compensation.
    if (!move.dz && !movesInPlane(move)) this.slicedTiming.end();
    this.sampler.sliced(move);
    this.notes.move(move);
    this.warnings.move(move);
    this.stopPassedMoves();
  }

  slicedLine(line: PassedLine): void {
    this.slicedTiming.line(line);
    this.warnings.line(line);
  }

  slicedEnd(): void {
    this.slicedTiming.end();
  }

  /** Takes a move as it is written. */
  sent(move: Move, limits: Limits): void {
    this.sampler.sent(move, limits, this.writer.smoothTime.seconds);
  }

  /** Takes a line that the head has come to rest for, and returns its time. Its moves run under `ceiling`. */
  passed(line: PassedLine, ceiling: Ceiling): number {
    this.sampler.passed(line);
    if (line.effect === 'foreign') this.notes.handover(line);
    if (!line.presumedMoves) this.stopPassedMoves();
    const seconds = (line.seconds ?? 0) + this.passedMoves.add(line, ceiling);
    this.plannedSeconds += seconds;
    return seconds;
  }

  stopPassedMoves(): void {
    const seconds = this.passedMoves.stop();
    this.plannedSeconds += seconds;
    this.output.addSeconds(seconds);
  }

  /** `addedSeconds` is what compensation has added to the planned time. */
  timeRatio(addedSeconds: number): number {
    return (this.plannedSeconds + addedSeconds) / this.slicedTiming.seconds || 1;
  }

  isBehind(timeRatio: number): boolean {
    return timeRatio > 1 + BEHIND + this.budget;
  }

  /** Gives the closing warnings, once everything is written. */
  finish(compensator: ToolCompensators, ceiling: Ceiling): RewriteTotals {
    const { addedSeconds, slowedSeconds, unresolvedPeaks, worstDeviationMm } = compensator;
    const { plannedSeconds, budget } = this;
    const notes = this.notes.finish();
    const slicedSeconds = this.slicedTiming.seconds;
    this.warnings.end(unresolvedPeaks, {
      slicedSeconds,
      outputSeconds: this.output.totalSeconds,
      budget,
      plannedSeconds,
      addedSeconds,
      slowedSeconds,
      stops: notes.stops,
      ceiling,
    });
    const busiestSecond = this.writer.busiestSecond.moves;
    return {
      ...notes,
      slicedSeconds,
      busiestSecond,
      slowedSeconds,
      worstDeviationMm,
      excerpts: this.sampler.finish(),
    };
  }
}
