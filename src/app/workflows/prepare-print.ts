// What the page does with a sliced file: processes it, reports on it, and prints it.
import { stat } from 'node:fs/promises';
import type { PrintVerdict } from '../../advice/verdict.js';
import { UnringError } from '../../core/errors.js';
import { writeFileAtomically } from '../../files/atomic-write.js';
import { readChunks } from '../../files/read-input.js';
import { withConnection } from '../../host/connect.js';
import { processedPath } from '../../host/files.js';
import { hasPlugin } from '../../host/plugin.js';
import { startPrint, startUntouched } from '../../host/print.js';
import type { Printer } from '../../host/printer.js';
import { StaleError } from '../../host/vet-printer.js';
import { loadProfile } from '../../profile/load.js';
import { type AskingHooks, type Hooks, requireYes } from './hooks.js';
import { processAndStudy } from './report.js';

export type PrintMode = 'sharper' | 'faster' | 'sliced';

export interface PrintRequest {
  /** The file in that mode. */
  path: string;
  /** What a printer with the plugin is sent instead. */
  slicedPath: string;
  /** What its owner calls the sliced file. */
  name: string;
  mode: PrintMode;
  profilePath: string;
}

interface FileRequest extends Omit<PrintRequest, 'slicedPath'> {
  printerName: string;
  output: string;
  report: string;
}

export interface Figures {
  slicedSeconds: number;
  outputSeconds: number;
  outputBytes: number;
  /** A file with no compensated line has none, and no report. */
  verdict?: PrintVerdict;
}

export interface PreparingHooks extends Hooks {
  /** The processed file is written. Its report follows. */
  onFigures?: (figures: Figures) => void;
}

/** The name under which a file is downloaded, or stored on the printer. */
export function printName(name: string, mode: PrintMode): string {
  return processedPath(name).replace(/\.unring(?=\.gcode$)/, mode === 'sliced' ? '' : `.${mode}.unring`);
}

export async function prepareFile(request: FileRequest, hooks: PreparingHooks): Promise<void> {
  const { path, name, mode } = request;
  const { size } = await stat(path);
  const { summary, verdict, report } = await processAndStudy(path, request.output, {
    profile: loadProfile(request.profilePath),
    faster: mode === 'faster',
    inputPath: path,
    onProgress: (bytes) => hooks.onProgress?.(bytes / size, `Making the ${mode} file`),
    onWarning: hooks.onWarning,
  });
  if (summary.alreadyProcessed)
    throw new UnringError(`${name} is already processed. Print it as it is, or give the slicer's own file.`);
  const { slicedSeconds, outputSeconds, outputBytes } = summary;
  hooks.onFigures?.({ slicedSeconds, outputSeconds, outputBytes, verdict });
  if (!verdict) return;
  const { html } = report({
    names: { print: name, profile: request.printerName },
    forPage: true,
    onProgress: (fraction) => hooks.onProgress?.(fraction, `Making the report on the ${mode} file`),
  });
  await writeFileAtomically(request.report, html);
}

/** Resolves with the stored path once the print has started. */
export async function printPrepared(
  printer: Printer,
  { path, slicedPath, name, mode, profilePath }: PrintRequest,
  hooks: AskingHooks,
): Promise<string> {
  const profile = loadProfile(profilePath);
  if (profile.example)
    throw new UnringError('This profile is an example, not for printing. Measure your printer first.');
  const isByPlugin = await withConnection(printer, hasPlugin);
  const way = isByPlugin
    ? ', with its plugin and the profile that it holds.'
    : '. Leave the speed override at 100%.';
  const how = mode === 'sliced' ? 'as sliced.' : `in ${mode} mode${way}`;
  await requireYes(
    hooks,
    'Is the bed clear, and the accelerometer and its cable out of the way?',
    `${printer.address} will print ${name} ${how}`,
  );
  const options = {
    storedPath: printName(name, isByPlugin ? 'sliced' : mode),
    signal: hooks.signal,
    onProgress: (stage: string, fraction: number) =>
      hooks.onProgress?.(fraction, stage === 'uploading' ? 'Uploading' : 'Checking the file'),
  };
  if (mode === 'sliced' || isByPlugin)
    return startUntouched(printer, slicedPath, { ...options, mode: mode === 'sliced' ? 'off' : mode });
  const { size } = await stat(path);
  const send = (force: boolean): Promise<string> =>
    startPrint(
      printer,
      { bytes: readChunks(path), size },
      { ...options, profile, force, onWarning: hooks.onWarning },
    );
  return send(false).catch(async (error: unknown) => {
    if (!(error instanceof StaleError)) throw error;
    await requireYes(hooks, 'That may spoil the print. Print all the same?', error.difference);
    return send(true);
  });
}
