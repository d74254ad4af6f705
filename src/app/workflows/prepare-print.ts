// From a sliced file to a print, in the steps that the web page offers: process, report, and send.
import { stat } from 'node:fs/promises';
import { UnringError } from '../../core/errors.js';
import { writeFileAtomically } from '../../files/atomic-write.js';
import { readChunks } from '../../files/read-input.js';
import { StaleError } from '../../host/vet-printer.js';
import { processedPath } from '../../host/files.js';
import { startPrint } from '../../host/print.js';
import type { Printer } from '../../host/printer.js';
import type { ProcessOptions } from '../../core/contract.js';
import { processFile } from '../../files/process-file.js';
import { loadProfile } from '../../profile/load.js';
import { assess } from '../../advice/study/assess.js';
import { lossWarning } from '../../advice/verdict-words.js';
import { type AskingHooks, type Hooks, requireYes } from './hooks.js';
import { makeReport } from './report.js';

interface SlicedFile {
  path: string;
  /** What its owner calls it. */
  name: string;
  profilePath: string;
}

interface FileRequest extends SlicedFile {
  output: string;
  faster: boolean;
}

export interface PreparedFile {
  slicedSeconds: number;
  outputSeconds: number;
  outputBytes: number;
  /** Simulated, in µm. A file that lays no filament has none. */
  edge?: { before: number; after: number };
}

export async function prepareFile(request: FileRequest, hooks: Hooks): Promise<PreparedFile> {
  const { path, faster } = request;
  const { size } = await stat(path);
  const label = `Making the ${faster ? 'faster' : 'sharper'} file`;
  const options: ProcessOptions = {
    profile: loadProfile(request.profilePath),
    faster,
    inputPath: path,
    onProgress: (bytes) => hooks.onProgress?.(bytes / size, label),
    onWarning: hooks.onWarning,
  };
  const summary = await processFile(path, request.output, options);
  if (summary.alreadyProcessed)
    throw new UnringError(
      `${request.name} is already processed. Print it as it is, or give the slicer's own file.`,
    );
  const { slicedSeconds, outputSeconds, outputBytes } = summary;
  const assessment = assess(options.profile, summary);
  const loss = lossWarning(assessment);
  if (loss) hooks.onWarning?.(loss);
  const edge = assessment && { before: assessment.before.edge, after: assessment.after.edge };
  return { slicedSeconds, outputSeconds, outputBytes, edge };
}

export async function writeReport(request: FileRequest, hooks: Hooks): Promise<void> {
  const { path, name, profilePath, faster } = request;
  const { html } = await makeReport(readChunks(path), {
    ...hooks,
    profile: loadProfile(profilePath),
    faster,
    inputPath: path,
    inputBytes: (await stat(path)).size,
    names: { print: name, profile: profilePath },
  });
  await writeFileAtomically(request.output, html);
}

/** Resolves with the stored path once the print has started. */
export async function printPrepared(
  printer: Printer,
  { path, name, profilePath }: SlicedFile,
  hooks: AskingHooks,
): Promise<string> {
  const profile = loadProfile(profilePath);
  if (profile.example)
    throw new UnringError('This profile is an example, not for printing. Measure your printer first.');
  await requireYes(
    hooks,
    'Is the bed clear, and the accelerometer and its cable out of the way?',
    `${printer.address} will print ${name}. Leave the speed override at 100%.`,
  );
  const { size } = await stat(path);
  const send = (force: boolean): Promise<string> =>
    startPrint(
      printer,
      { bytes: readChunks(path), size },
      {
        profile,
        force,
        storedPath: processedPath(name),
        signal: hooks.signal,
        onWarning: hooks.onWarning,
        onProgress: (stage, fraction) =>
          hooks.onProgress?.(fraction, stage === 'uploading' ? 'Uploading' : 'Checking the file'),
      },
    );
  return send(false).catch(async (error: unknown) => {
    if (!(error instanceof StaleError)) throw error;
    await requireYes(hooks, 'That may spoil the print. Print all the same?', error.difference);
    return send(true);
  });
}
