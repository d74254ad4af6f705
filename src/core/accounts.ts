// Times the sliced file and the output, and gives the warnings. It changes nothing.
import type { Ceiling } from './plan/motor-limits.js';
import { KlipperTiming } from './plan/klipper-timing.js';
import { type Move, type PassedLine, type TimedMove, movesInPlane } from './gcode/moves.js';
import type { CompensationTotals } from './compensation.js';
import type { ProcessOptions, ProcessSummary } from './contract.js';
import type { InTurn, OutputTotals } from './output-stage.js';
import { PassedMoves } from './plan/passed-moves.js';
import { Warnings } from './plan/warnings/warnings.js';

/** A print that has grown by this part, beyond its time budget, is behind. */
const BEHIND = 0.005;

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
  private readonly warnings: Warnings;

  /** `onSliced` is told of each move as Klipper would time the sliced file. The object is reused afterwards. */
  constructor(
    { profile, onWarning = () => {}, timeBudgetPercent = 0 }: ProcessOptions,
    private readonly inTurn: InTurn,
    onSliced: (move: TimedMove, startSeconds: number) => void,
  ) {
    this.budget = timeBudgetPercent / 100;
    this.slicedTiming = new KlipperTiming(profile, onSliced, { reusesMoves: true });
    this.passedMoves = new PassedMoves(profile);
    this.warnings = new Warnings(profile, onWarning);
  }

  slicedMove(move: Move): void {
    this.slicedTiming.move(move);
    // Klipper rests around a move of filament alone, so all before it can be timed ahead of its compensation.
    if (!move.dz && !movesInPlane(move)) this.slicedTiming.end();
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

  /** Takes a line that the head has come to rest for, and returns its time. Its moves run under `ceiling`. */
  passed(line: PassedLine, ceiling: Ceiling): number {
    if (!line.presumedMoves) this.stopPassedMoves();
    const seconds = (line.seconds ?? 0) + this.passedMoves.add(line, ceiling);
    this.plannedSeconds += seconds;
    return seconds;
  }

  stopPassedMoves(): void {
    const seconds = this.passedMoves.stop();
    if (!seconds) return;
    this.plannedSeconds += seconds;
    this.inTurn(({ buffer }) => buffer.addSeconds(seconds));
  }

  /** `addedSeconds` is what compensation has added to the planned time. */
  timeRatio(addedSeconds: number): number {
    return (this.plannedSeconds + addedSeconds) / this.slicedTiming.seconds || 1;
  }

  get isBehind(): boolean {
    return this.timeRatio(0) > 1 + BEHIND + this.budget;
  }

  /** Gives the closing warnings, once everything is written. */
  finish(
    { addedSeconds, slowedSeconds, unresolvedPeaks, worstDeviationMm }: CompensationTotals,
    { busiestSecond, excerpts, ...notes }: OutputTotals,
    outputSeconds: number,
    ceiling: Ceiling,
  ): RewriteTotals {
    const { plannedSeconds, budget } = this;
    const slicedSeconds = this.slicedTiming.seconds;
    this.warnings.end(unresolvedPeaks, {
      slicedSeconds,
      outputSeconds,
      budget,
      plannedSeconds,
      addedSeconds,
      slowedSeconds,
      stops: notes.stops,
      ceiling,
    });
    return { ...notes, slicedSeconds, busiestSecond, slowedSeconds, worstDeviationMm, excerpts };
  }
}
