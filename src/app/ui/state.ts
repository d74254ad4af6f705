// What the server tells the page, and what the page may ask of it.
import type { PreparedFile } from '../workflows/prepare-print.js';
import type { Finding, StepName } from '../workflows/setup/findings.js';

export const MODES = ['sharper', 'faster'] as const;
export type Mode = (typeof MODES)[number];

export type Screen = 'connect' | 'measure' | 'print';

export interface Progress {
  fraction: number;
  label: string;
}

/** The running task, or what the last one left to read. */
export interface TaskState {
  screen: Screen;
  status: 'running' | 'stopping' | 'stopped' | 'failed' | 'done';
  step?: StepName;
  progress?: Progress;
  note?: string;
  /** An answer names the id, so that a second click cannot answer the next question. */
  question?: { id: number; text: string; about?: string };
  warnings: string[];
  error?: string;
}

export type Choice = { warnings: string[] } & ({ figures: PreparedFile } | { refusal: string });

export interface PageState {
  /** The printer whose profile is in use, connected or not. */
  address?: string;
  printer?: { address: string; facts: string[]; hasSensor: boolean };
  profile?: { path: string; measuredOn?: string; caution?: string; refusal?: string; slicerLine: string };
  /** A plot is served as plots/ID. */
  findings: (Omit<Finding, 'plot'> & { plotId?: number })[];
  file?: {
    /** Changes with each file, and with the profile. */
    id: number;
    name: string;
    choices: Partial<Record<Mode, Choice>>;
    reports: Mode[];
  };
  print?: Progress & { name: string; isOver: boolean; warning?: string };
  task?: TaskState;
  maxUploadBytes: number;
}
