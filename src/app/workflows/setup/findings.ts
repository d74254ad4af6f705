// The steps of a first run, and what each has to tell the owner.
import type { AskingHooks } from '../hooks.js';

export type StepName = 'macros' | 'sweep' | 'motors' | 'check' | 'ripple';

export interface Finding {
  step: StepName;
  /** `bad` means that the owner should not print with Unring yet. */
  outcome: 'done' | 'skipped' | 'bad';
  /** Paragraphs of plain text, the most important first. */
  text: string[];
  /** Why the profile is not ready to be relied on, though it is not refused. */
  concern?: string;
  /** Paragraphs that matter less. */
  details?: string[];
  /** An SVG image. */
  plot?: string;
  /** The paths of the files that were saved. */
  written?: string[];
}

export interface SetupHooks extends AskingHooks {
  onStep?: (step: StepName) => void;
  onFinding?: (finding: Finding) => void;
}

export const STEP_TITLES: Record<StepName, string> = {
  macros: 'Install the macros',
  sweep: 'Measure the resonances',
  motors: 'Confirm the motors',
  check: 'Check the gain',
  ripple: 'Find the quiet speeds',
};
