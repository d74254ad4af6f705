// Uploads a file, processed or as it is, and starts it.
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { withScratchFolder } from '../files/temporary.js';
import type { ProcessOptions, ProcessSummary } from '../core/contract.js';
import { processFile } from '../files/process-file.js';
import { vetPrinter } from './vet-printer.js';
import { requireIdle, withConnection, withReconnection } from './connect.js';
import { readFileStamp } from './file-stamp.js';
import { asGcodeText, checkStoredPath, type GcodeInput, uploadFile } from './files.js';
import { FORCE_MACRO, MACRO_WARNINGS, macroEdition, safeInPauses } from './macros.js';
import { type PrintChoice, chooseForNextPrint } from './plugin.js';
import { type Printer, isOutOfReach } from './printer.js';
import type { PrinterSocket } from './socket.js';
import { type Status, listObjects, queryStatus } from './status.js';

/** A start command that was still on its way has arrived by then. */
const [LOOKS, LOOK_MS] = [6, 500];

interface PrintOptions extends Omit<ProcessOptions, 'onProgress'> {
  /** Where the processed file goes, inside the printer's G-code folder. */
  storedPath: string;
  /** Print even if the profile or the file is for another printer. Without it that throws a StaleError. */
  force?: boolean;
  /** Gives up a print that has not started yet. */
  signal?: AbortSignal;
  onProgress?: (stage: 'processing' | 'uploading', fraction: number) => void;
  onProcessed?: (summary: ProcessSummary) => void;
}

/** Resolves with the stored path once the print has started. */
export async function startPrint(
  printer: Printer,
  { bytes, size = Infinity }: GcodeInput,
  { storedPath, force, signal, onProgress, onProcessed, ...options }: PrintOptions,
): Promise<string> {
  checkStoredPath(storedPath);
  const report: typeof onProgress = (stage, fraction) => {
    signal?.throwIfAborted();
    onProgress?.(stage, fraction);
  };
  const macros = await withConnection(printer, async (socket) => {
    await requireIdle(socket);
    return macroEdition(await listObjects(socket));
  });
  const input = await readFileStamp(bytes);
  const stored = await withScratchFolder(async (folder) => {
    const { profile, onWarning } = options;
    await withConnection(printer, (socket) =>
      vetPrinter(socket, { profile, fileStamp: input.fileStamp, force, onWarning }),
    );
    if (MACRO_WARNINGS[macros]) onWarning?.(MACRO_WARNINGS[macros]);
    const outputPath = join(folder, 'processed.gcode');
    const summary = await processFile(input.bytes, outputPath, {
      ...options,
      profile: safeInPauses(profile, macros),
      onProgress: (read) => report('processing', read / size),
    });
    onProcessed?.(summary);
    return uploadFile(printer, outputPath, storedPath, (fraction) => report('uploading', fraction));
  }).finally(input.close);
  // Not by the upload's own print flag: that queues the file on a busy printer, and cannot see a stream.
  await withConnection(printer, async (socket) => {
    await requireIdle(socket, `${stored} is uploaded; start it when the printer is free.`);
    signal?.throwIfAborted();
    if (force && macros === 'current') await socket.runGcode(FORCE_MACRO);
    await start(socket, stored);
  });
  return stored;
}

/** Uploads a file as it is, and starts it. Resolves with the stored path. */
export async function startUntouched(
  printer: Printer,
  path: string,
  {
    storedPath,
    signal,
    onProgress,
    ...choice
  }: Pick<PrintOptions, 'storedPath' | 'signal' | 'onProgress'> & PrintChoice,
): Promise<string> {
  await withConnection(printer, requireIdle);
  const stored = await uploadFile(printer, path, checkStoredPath(storedPath), (fraction) => {
    signal?.throwIfAborted();
    onProgress?.('uploading', fraction);
  });
  await startStored(printer, stored, choice, signal);
  return stored;
}

/** Starts a file that is on the printer, as it is. */
export function startStored(
  printer: Printer,
  stored: string,
  choice: PrintChoice,
  signal?: AbortSignal,
): Promise<void> {
  return withConnection(printer, async (socket) => {
    await requireIdle(socket, `${stored} is uploaded; start it when the printer is free.`);
    signal?.throwIfAborted();
    await chooseForNextPrint(socket, choice);
    await start(socket, stored);
  });
}

const readJob = async (socket: PrinterSocket): Promise<Status[string]> =>
  (await queryStatus(socket, { print_stats: ['state', 'filename', 'total_duration'] })).print_stats;

/** The command is sent once. If its answer is lost, the printer is asked whether it arrived. */
async function start(socket: PrinterSocket, stored: string): Promise<void> {
  const { printer } = socket;
  const before = await readJob(socket);
  async function hasStarted(again: PrinterSocket): Promise<boolean> {
    for (let looks = 0; looks < LOOKS; looks++, await sleep(LOOK_MS)) {
      const job = await readJob(again);
      // An earlier print of the same name shows until the next one starts.
      if (job?.filename === stored && !isDeepStrictEqual(job, before)) return true;
    }
    return false;
  }
  await socket
    .call('printer.print.start', { filename: asGcodeText(stored) })
    .catch(async (error: unknown) => {
      if (!isOutOfReach(error)) throw error;
      const lost = 'the start command got no answer';
      const started = await withReconnection(printer, hasStarted).catch(() => {
        throw printer.error(`${lost}, so it may be heating and printing ${stored}. Look at the printer.`);
      });
      if (!started)
        throw printer.error(`${lost}, and the print has not started. ${stored} is uploaded; start it there.`);
    });
}
