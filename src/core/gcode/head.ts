// Looks at a stream as far as its first move, without using it up.
import { FileChecks } from './file-checks.js';
import { readRawLines } from './lines.js';

interface InspectedInput {
  alreadyProcessed: boolean;
  /** The whole input from its first byte, to be read in place of the stream that was inspected. */
  bytes: AsyncIterable<Uint8Array>;
  /** Lets go of the stream, for a caller that may never start on `bytes`. */
  close(): Promise<unknown>;
}

/** Refuses an input that is not G-code, so that this happens before anything is written. */
export async function inspectHead(input: AsyncIterable<Uint8Array>): Promise<InspectedInput> {
  const source = input[Symbol.asyncIterator]();
  const head: Uint8Array[] = [];
  const close = async (): Promise<unknown> => source.return?.();

  async function* remaining(): AsyncGenerator<Uint8Array> {
    for (let next = await source.next(); !next.done; next = await source.next()) yield next.value;
  }

  async function* recorded(): AsyncGenerator<Uint8Array> {
    for await (const chunk of remaining()) {
      head.push(chunk);
      yield chunk;
    }
  }

  async function* replayed(): AsyncGenerator<Uint8Array> {
    try {
      yield* head.splice(0);
      yield* remaining();
    } finally {
      await close();
    }
  }

  const checks = new FileChecks();
  const lines = readRawLines(recorded(), checks);
  try {
    while (!checks.pastHead) await lines.next();
  } catch (error) {
    await close();
    throw error;
  }
  return { alreadyProcessed: checks.alreadyProcessed, bytes: replayed(), close };
}
