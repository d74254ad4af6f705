// What the pipeline asks of compensation, which may run in this thread or lag behind in another.
import type { CompensatorHost } from './compensate/stroke-compensator.js';
import type { StrokePoints } from './emit/stroke-emitter.js';
import type { TimedMove } from './gcode/moves.js';
import type { OutputStep } from './output-stage.js';

export interface PipelineHost extends Omit<CompensatorHost, 'emit'> {
  emit(points: StrokePoints): void;
  run(step: OutputStep): void;
}

export interface CompensationTotals {
  /** At the strokes' ends and by slowing down. */
  addedSeconds: number;
  slowedSeconds: number;
  unresolvedPeaks: number;
  worstDeviationMm: number;
}

export interface Compensation {
  readonly isInStroke: boolean;
  /** Takes a move that has X or Y in it. */
  add(timed: TimedMove): void;
  /** Ends the stroke, if there is one. */
  finish(): void;
  /** Has the host run `step` in its place among the chunks: after those that the calls so far lead to, and before any others. */
  inTurn(step: OutputStep): void;
  /** Returns once nothing lags any more. */
  catchUp(): CompensationTotals;
}
