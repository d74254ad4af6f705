// Runs the pipeline into anything that takes bytes.
import type { ProcessOptions, ProcessSummary } from './contract.js';
import { processStream } from './process-stream.js';

const WRITE_BYTES = 1 << 18;

/** Waits for each `write` before it goes on, which is what holds the input back. */
export async function processInto(
  input: AsyncIterable<Uint8Array>,
  write: (bytes: Buffer) => Promise<unknown>,
  options: ProcessOptions,
): Promise<ProcessSummary> {
  const blocks = processStream(input, options);
  try {
    for (let text = ''; ;) {
      const next = await blocks.next();
      if (!next.done) text += next.value.text;
      if (next.done || text.length >= WRITE_BYTES) {
        await write(Buffer.from(text, 'latin1'));
        text = '';
      }
      if (next.done) return next.value;
    }
  } finally {
    // Closes the input if a write failed.
    await blocks.return(undefined as never);
  }
}
