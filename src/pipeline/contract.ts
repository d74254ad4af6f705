// What goes into the pipeline and what comes out.
import type { Profile } from '../profile/schema.js';
import type { Excerpt } from './excerpts.js';
import type { PrintNotes } from './print-notes.js';
import type { TravelOptions, TravelTotals } from './travel-stage.js';

export type { OutputBlock } from '../emit/output-buffer.js';

export interface ProcessOptions extends TravelOptions {
  profile: Profile;
  /** False leaves the filament and pressure advance's smooth time as sliced. */
  extruderInverse?: boolean;
  /** Called after each chunk of input with the bytes read so far. */
  onProgress?: (inputBytes: number) => void;
  onWarning?: (message: string) => void;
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
  /** Stretches from all through the print, before and after, for `predictError`. */
  excerpts?: Excerpt[];
}
