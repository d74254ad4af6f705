// Processes a print into a file, or in place. The output appears whole or not at all.
import type { FileHandle } from 'node:fs/promises';
import { replaceFile } from './atomic-write.js';
import { readChunks, watchFile } from './read-input.js';
import { isSameFile } from './same-file.js';
import { inspectHead } from '../core/gcode/head.js';
import type { ProcessOptions, ProcessSummary } from '../core/contract.js';
import { settledMarks } from '../core/emit/text/progress-marks.js';
import { EndsRecorder, writeAt } from './metadata/file-ends.js';
import { keepMetadata } from './metadata/keep-metadata.js';
import { processInto } from './process-into.js';

type Bytes = AsyncIterable<Uint8Array>;

/**
 * `input` is a path, which may be the output's, or a stream. An already processed input is not changed.
 * Nothing is written if the file at the path changes before the output is whole.
 */
export async function processFile(
  input: string | Bytes,
  outputPath: string,
  options: ProcessOptions,
): Promise<ProcessSummary> {
  const inputPath = typeof input === 'string' ? input : undefined;
  const isInPlace = inputPath !== undefined && isSameFile(inputPath, outputPath);
  const rules = { mustKeepOwner: isInPlace, lastCheck: inputPath ? watchFile(inputPath) : undefined };
  const { alreadyProcessed, bytes, close } = await inspectHead(
    typeof input === 'string' ? readChunks(input) : input,
  );
  try {
    if (!alreadyProcessed)
      return await replaceFile(outputPath, (file) => rewrite(bytes, file, { inputPath, ...options }), rules);
    if (isInPlace) return await summarise(bytes, options);
    return await replaceFile(outputPath, (file) => summarise(copying(bytes, file), options), rules);
  } finally {
    await close();
  }
}

async function rewrite(input: Bytes, file: FileHandle, options: ProcessOptions): Promise<ProcessSummary> {
  const sliced = new EndsRecorder();
  const summary = await processInto(sliced.watch(input), (bytes) => file.writeFile(bytes), options);
  // The disk can take the body while the ends are searched. A failure is thrown by the wait below.
  const syncing = file.sync();
  syncing.catch(() => {});
  for (const { offset, text } of settledMarks(summary.progressMarks ?? [], summary))
    await writeAt(file, Buffer.from(text, 'latin1'), offset);
  await keepMetadata(file, sliced.ends(), summary);
  await syncing;
  return { ...summary, outputBytes: (await file.stat()).size };
}

function summarise(input: Bytes, options: ProcessOptions): Promise<ProcessSummary> {
  return processInto(input, async () => {}, options);
}

async function* copying(input: Bytes, file: FileHandle): AsyncGenerator<Uint8Array> {
  for await (const chunk of input) {
    await file.writeFile(chunk);
    yield chunk;
  }
}
