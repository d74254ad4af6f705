// What goes into the pipeline and what comes out.
import type { Profile } from '../profile/schema.js';

export interface ProcessOptions {
  profile: Profile;
  /** How much longer, in percent, the print may take in exchange for gentler travels. Default 0. */
  timeBudgetPercent?: number;
  /** Called after each chunk of input with the bytes read so far. */
  onProgress?: (inputBytes: number) => void;
  onWarning?: (message: string) => void;
}

/** Some whole lines of output, with about a quarter of a second of motion at most unless one move is longer. */
export interface OutputBlock {
  /** One character per byte (latin1), so that the input's own encoding passes through. */
  text: string;
  /** The predicted time that these lines take. */
  seconds: number;
  /** The last input line that the block reaches, counted from 1. */
  inputLine: number;
  /** Whether the last line empties Klipper's queue or may take any time: a wait, a macro, a shaper change. */
  drainsQueue: boolean;
}

export interface ProcessSummary {
  /** The input was processed before, and came through unchanged. */
  alreadyProcessed: boolean;
  inputBytes: number;
  outputBytes: number;
  slicedSeconds: number;
  outputSeconds: number;
  /** The most moves in any second. */
  busiestSecond: number;
}
