// Processes a file into another, or in place. The output appears whole or not at all.
import { createReadStream } from 'node:fs';
import { replaceFile } from '../files/atomic-write.js';
import { explainFileError } from '../files/file-errors.js';
import type { ProcessOptions, ProcessSummary } from './contract.js';
import { processInto } from './process-into.js';

export async function* readChunks(path: string): AsyncGenerator<Uint8Array> {
  try {
    yield* createReadStream(path);
  } catch (error) {
    throw explainFileError(error, 'read', path);
  }
}

export function processFile(
  inputPath: string,
  outputPath: string,
  options: ProcessOptions,
): Promise<ProcessSummary> {
  return replaceFile(outputPath, (file) =>
    processInto(readChunks(inputPath), (bytes) => file.writeFile(bytes), options),
  );
}
