// Processes a file, uploads it and starts it.
import { rmSync } from 'node:fs';
import { mkdtemp } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { explainFileError } from '../files/file-errors.js';
import type { ProcessOptions, ProcessSummary } from '../pipeline/contract.js';
import { processFile } from '../pipeline/process-file.js';
import { JOB_MACRO, requireIdle, withConnection } from './connect.js';
import { asGcodeText, checkStoredPath, type GcodeInput, uploadFile } from './files.js';
import { checkLiveSettings } from './live-settings.js';
import type { Printer } from './printer.js';
import type { PrinterSocket } from './socket.js';
import { listObjects } from './status.js';

interface PrintOptions extends Omit<ProcessOptions, 'onProgress'> {
  /** Where the processed file goes, inside the printer's G-code folder. */
  storedPath: string;
  onProgress?: (stage: 'processing' | 'uploading', fraction: number) => void;
  onProcessed?: (summary: ProcessSummary) => void;
}

/** Resolves with the stored path once the print has started. */
export async function startPrint(
  printer: Printer,
  { bytes, size = Infinity }: GcodeInput,
  { storedPath, onProgress, onProcessed, ...options }: PrintOptions,
): Promise<string> {
  checkStoredPath(storedPath);
  await withConnection(printer, (socket) => checkPrinter(socket, options));
  const stored = await withScratchFolder(async (folder) => {
    const outputPath = join(folder, 'processed.gcode');
    const summary = await processFile(bytes, outputPath, {
      ...options,
      onProgress: (read) => onProgress?.('processing', read / size),
    });
    onProcessed?.(summary);
    return uploadFile(printer, outputPath, storedPath, (fraction) => onProgress?.('uploading', fraction));
  });
  // Not by the upload's own print flag: that queues the file on a busy printer, and cannot see a stream.
  await withConnection(printer, async (socket) => {
    await requireIdle(socket, `${stored} is uploaded; start it when the printer is free.`);
    await socket.call('printer.print.start', { filename: asGcodeText(stored) });
  });
  return stored;
}

async function checkPrinter(
  socket: PrinterSocket,
  { profile, onWarning }: Omit<ProcessOptions, 'onProgress'>,
): Promise<void> {
  await requireIdle(socket);
  await checkLiveSettings(socket, profile, onWarning);
  if (!(await listObjects(socket)).includes(JOB_MACRO))
    onWarning?.(
      "The printer lacks Unring's macros. If this print is cut short, restart Klipper to get your limits and shaper back.",
    );
}

async function withScratchFolder<T>(work: (folder: string) => Promise<T>): Promise<T> {
  const folder = await mkdtemp(join(tmpdir(), 'unring-')).catch((error: unknown) => {
    throw explainFileError(error, 'write', tmpdir());
  });
  const discard = (): void => rmSync(folder, { recursive: true, force: true });
  process.on('exit', discard);
  try {
    return await work(folder);
  } finally {
    process.off('exit', discard);
    discard();
  }
}
