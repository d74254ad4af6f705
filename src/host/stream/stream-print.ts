// Compensates a print while it runs.
import { withConnection } from '../connect.js';
import { readFileStamp } from '../file-stamp.js';
import type { GcodeInput } from '../files.js';
import { macroEdition, safeInPauses } from '../macros.js';
import type { Printer } from '../printer.js';
import { listObjects } from '../status.js';
import { PipelineThread, type WorkerOptions } from './pipeline-thread.js';
import { streamBlocks } from './stream-blocks.js';
import type { StreamEvents, StreamResult } from './types.js';

/** Resolves when the print has finished or been cancelled, and the settings are back. */
export async function streamPrint(
  printer: Printer,
  { bytes, size }: GcodeInput,
  { onStart, onProgress, onWarning, force, ...options }: WorkerOptions & StreamEvents & { force?: boolean },
): Promise<StreamResult> {
  const macros = await withConnection(printer, async (socket) => macroEdition(await listObjects(socket)));
  const { fileStamp, bytes: input } = await readFileStamp(bytes);
  const thread = new PipelineThread(input, { ...options, profile: safeInPauses(options.profile, macros) });
  const job = { profile: options.profile, fileStamp, force, onStart, onProgress, onWarning };
  return streamBlocks(printer, thread.blocks(size, onWarning), job).finally(() => thread.stop());
}

/** One line on how a stream ended. */
export function describeStream({ finished, inputLine, motionSeconds, underruns }: StreamResult): string {
  const ending = finished ? `Streamed ${inputLine} input lines` : `Cancelled at input line ${inputLine}`;
  const time =
    motionSeconds < 600 ? `${motionSeconds.toFixed(0)} s` : `${(motionSeconds / 60).toFixed(0)} min`;
  return `${ending}: ${time} of motion, ${underruns} underrun${underruns === 1 ? '' : 's'}.`;
}
