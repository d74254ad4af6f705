// What goes into the pipeline and what comes out.
import type { PrintNotes } from './emit/print-notes.js';
import type { ProgressMark } from './emit/text/progress-marks.js';
import type { StartPoint } from './gcode/moves.js';
import type { ExtruderOptions, UsedMelt } from './plan/extruder-planner.js';
import type { FasterOptions, FasterTotals } from './plan/faster/faster.js';
import type { TravelOptions, TravelTotals } from './plan/travels/travel-totals.js';
import type { WallOptions } from './plan/wall-speeds.js';
import type { Excerpt, Piece } from './simulate/sampling/piece.js';
import type { SamplerOptions } from './simulate/sampling/print-sampler.js';
import type { WallTotals } from './simulate/sampling/wall-map.js';

export type { OutputBlock } from './emit/text/output-buffer.js';

export interface ProcessOptions extends TravelOptions, ExtruderOptions, FasterOptions {
  /** Spends the accuracy on time, down to that of the owner's shaper. It needs the profile's `motors`. */
  faster?: boolean;
  /** For an input that begins in mid-file: where, and with the printer in what state. */
  start?: StartPoint;
  /** The file that the input is read from, if any, so that its kind and the settings at its end can be read ahead. */
  inputPath?: string;
  /** What a file that steps the shaper or the advance tests, where that has been read ahead. */
  testedSubject?: string;
  /** @deprecated It has no effect. */
  secondThread?: boolean;
  /** Called after each chunk of input with the bytes read so far. */
  onProgress?: (inputBytes: number) => void;
  onWarning?: (message: string) => void;
}

export type PipelineOptions = ProcessOptions & SamplerOptions & WallOptions;

export interface ProcessSummary extends Partial<PrintNotes> {
  /** The input was processed before, and came through unchanged. */
  alreadyProcessed: boolean;
  inputBytes: number;
  outputBytes: number;
  slicedSeconds: number;
  outputSeconds: number;
  /** The most moves in any second. */
  busiestSecond: number;
  /** The part of `outputSeconds` that comes from slowing down to stay within the limits. */
  slowedSeconds?: number;
  /** The furthest that the command was moved where slowing down was not enough. */
  worstDeviationMm?: number;
  melt?: UsedMelt;
  travels?: TravelTotals;
  /** With the profile's `belt_ripple`: what keeping walls off it has changed. */
  walls?: WallTotals;
  faster?: FasterTotals;
  /** With `faster`: where the M73 lines stand in the output. */
  progressMarks?: ProgressMark[];
  /** Stretches from all through the print, before and after, for `predictError`. */
  excerpts?: Excerpt[];
}

export interface PipelineTotals extends Omit<
  ProcessSummary,
  'alreadyProcessed' | 'inputBytes' | 'outputBytes'
> {
  excerpts: Piece[];
}
