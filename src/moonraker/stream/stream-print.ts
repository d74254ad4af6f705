// Compensates a print while it runs.
import type { GcodeInput } from '../files.js';
import type { Printer } from '../printer.js';
import { PipelineThread, type WorkerOptions } from './pipeline-thread.js';
import { streamBlocks } from './stream-blocks.js';
import type { StreamEvents, StreamResult } from './types.js';

/** Resolves when the print has finished or been cancelled, and the settings are back. */
export async function streamPrint(
  printer: Printer,
  { bytes, size }: GcodeInput,
  { onStart, onProgress, onWarning, ...options }: WorkerOptions & StreamEvents,
): Promise<StreamResult> {
  const thread = new PipelineThread(bytes, options);
  const blocks = thread.blocks(size, onWarning);
  return streamBlocks(printer, blocks, { profile: options.profile, onStart, onProgress, onWarning }).finally(
    () => thread.stop(),
  );
}

/** One line on how a stream ended. */
export function describeStream({ finished, inputLine, motionSeconds, underruns }: StreamResult): string {
  const ending = finished ? `Streamed ${inputLine} input lines` : `Cancelled at input line ${inputLine}`;
  const time =
    motionSeconds < 600 ? `${motionSeconds.toFixed(0)} s` : `${(motionSeconds / 60).toFixed(0)} min`;
  return `${ending}: ${time} of motion, ${underruns} underrun${underruns === 1 ? '' : 's'}.`;
}
