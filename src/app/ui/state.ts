// What the server tells the page. Every screen is drawn from this alone.
import type { MacroEdition } from '../../host/macros.js';
import type { Outage } from '../../host/watch-printer.js';
import type { MeltPattern } from '../workflows/melt.js';
import type { Figures, PrintMode } from '../workflows/prepare-print.js';
import type { Finding, StepName } from '../workflows/setup/findings.js';

export const MODES = ['sharper', 'faster'] as const;
export type Mode = (typeof MODES)[number];

export const isConfigName = (name: string): boolean => /\.(cfg|conf)$/i.test(name);

export interface Progress {
  fraction: number;
  label: string;
}

export type TaskName = 'connect' | 'undo' | 'measure' | 'melt' | 'open file' | 'print';

/** The running task, or what the last one left to read. */
export interface TaskState {
  id: number;
  name: TaskName;
  status: 'running' | 'stopping' | 'stopped' | 'failed' | 'done';
  step?: StepName;
  /** What its steps have found so far. */
  findings: FindingState[];
  progress?: Progress;
  note?: string;
  /** An answer names the id, so that a second click cannot answer the next question. */
  question?: { id: number; text: string; about?: string };
  warnings: string[];
  error?: string;
}

export type FindingState = Omit<Finding, 'plot' | 'written'> & { plotUrl?: string };

export interface ProfileState {
  path: string;
  measuredOn?: string;
  caution?: string;
  refusal?: string;
  slicerLine: string;
  /** By axis, in µm. */
  lostMotion: Record<string, number>;
  hasRipple: boolean;
}

export interface FilamentState {
  name: string;
  /** Known if they were entered on the page. */
  readings?: string;
  text: string[];
  plotUrl?: string;
}

export interface MeltState {
  /** The last melt pattern that was made. */
  pattern?: Pick<MeltPattern, 'rows' | 'filament'> & { like: string; text: string[]; isStale: boolean };
  rowNames: readonly string[];
  filaments: FilamentState[];
}

export interface PluginState {
  mode: string;
  state: string;
  reason?: string;
}

export interface ReadyPrinter {
  kind: 'ready';
  facts: string[];
  hasSensor: boolean;
  macros: MacroEdition;
  plugin?: PluginState;
}

export type Choice = { warnings: string[] } & ({ figures: Figures } | { refusal: string });

export interface SavedFile {
  id: string;
  name: string;
  mode: Mode;
  /** Stands for the profile and the version of Unring that it was prepared with. */
  basis: string;
  choices: Partial<Record<Mode, Choice>>;
  reports: Mode[];
}

export interface FileState extends Omit<SavedFile, 'basis'> {
  /** The profile has changed since, so it has no choices. */
  isStale: boolean;
  /** Of the choice or report that is still being made. */
  progress?: Progress;
  error?: string;
}

export interface PrintState {
  name: string;
  /** Known if the page started the print. */
  mode?: PrintMode;
  /** `unknown` while the printer cannot be asked, and `gone` if it no longer reports the print. */
  status: 'printing' | 'paused' | 'unknown' | 'complete' | 'cancelled' | 'failed' | 'gone';
  /** As last reported. */
  fraction?: number;
  /** Klipper's reason for a failure. */
  reason?: string;
  warning?: string;
  isCancelling: boolean;
  cancelError?: string;
}

export interface PageState {
  printers: { id: string; name: string }[];
  /** All that follows is about this printer. */
  chosen: { id: string; name: string; address?: string; hasKey: boolean };
  /** A printer that is known only by its captures has none. */
  link?: Outage | ReadyPrinter;
  profile?: ProfileState;
  findings: FindingState[];
  melts?: MeltState;
  file?: FileState;
  print?: PrintState;
  task?: TaskState;
  /** Why something of the settings folder cannot be read or saved. */
  fault?: string;
  maxUploadBytes: number;
}
