// What goes into the pipeline and what comes out.
import type { Profile } from '../profile/schema.js';
import type { Excerpt } from './simulate/sampling/piece.js';
import type { ProgressMark } from './emit/text/progress-marks.js';
import type { PrintNotes } from './emit/print-notes.js';
import type { TravelOptions, TravelTotals } from './plan/speed-planner.js';

export type { OutputBlock } from './emit/text/output-buffer.js';

export interface ProcessOptions extends TravelOptions {
  profile: Profile;
  /** False leaves the filament and pressure advance's smooth time as sliced. */
  extruderInverse?: boolean;
  /** Spends the accuracy on time, down to that of the owner's shaper. It needs the profile's `motors`. */
  faster?: boolean;
  /** With `faster`, in place of the file's own minimum layer time. */
  minLayerSeconds?: number;
  /** The file that the input is read from, if any, so that its kind and the settings at its end can be read ahead. */
  inputPath?: string;
  /** Compensates even a file that steps the shaper or the advance, which is otherwise left as sliced. */
  compensateTests?: boolean;
  /** @deprecated It has no effect. */
  secondThread?: boolean;
  /** Called after each chunk of input with the bytes read so far. */
  onProgress?: (inputBytes: number) => void;
  onWarning?: (message: string) => void;
}

export interface FasterTotals {
  /** False if the first layer, bridges and the like, which keep their pace, are all there is. */
  hasFreeLines: boolean;
  /** The limits most often chosen, for outer walls and top surfaces and for the rest. Missing: as sliced. */
  shown?: { accel: number; cornerVelocity: number };
  hidden?: { accel: number; cornerVelocity: number };
  minLayerSeconds: number;
  layers: number;
  /** Those that were hurried less, or not at all, to last that long. */
  heldLayers: number;
}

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
  travels?: TravelTotals;
  faster?: FasterTotals;
  /** With `faster`: where the M73 lines stand in the output. */
  progressMarks?: ProgressMark[];
  /** Stretches from all through the print, before and after, for `predictError`. */
  excerpts?: Excerpt[];
}
