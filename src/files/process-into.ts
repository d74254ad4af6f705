// Runs the pipeline on this computer: into blocks, or into anything that takes bytes.
import type { OutputBlock, ProcessOptions, ProcessSummary } from '../core/contract.js';
import { processBytes } from '../core/process-bytes.js';
import { withReadAhead } from './read-ahead.js';

const WRITE_BYTES = 1 << 18;

/** Rewrites G-code. Input is read only as fast as the blocks are taken, so memory stays bounded. */
export async function* processStream(
  input: AsyncIterable<Uint8Array>,
  options: ProcessOptions,
): AsyncGenerator<OutputBlock, ProcessSummary> {
  return yield* processBytes(input, await withReadAhead(options));
}

/**
 * The next piece is prepared while one is being written, and then waits for it, which holds the input back.
 * Two buffers take turns, since fresh memory is slow, so `write` must be done with its bytes once it resolves.
 */
export async function processInto(
  input: AsyncIterable<Uint8Array>,
  write: (bytes: Buffer) => Promise<unknown>,
  options: ProcessOptions,
): Promise<ProcessSummary> {
  const blocks = processBytes(input, await withReadAhead(options));
  let writing: Promise<unknown> = Promise.resolve();
  let [piece, spare] = [Buffer.allocUnsafe(WRITE_BYTES), Buffer.allocUnsafe(WRITE_BYTES)];
  let filled = 0;
  const flush = async (roomNeeded: number): Promise<void> => {
    await writing;
    writing = write(piece.subarray(0, filled));
    // A failure is thrown by the next wait.
    writing.catch(() => {});
    [piece, spare, filled] = [spare.length < roomNeeded ? Buffer.allocUnsafe(roomNeeded) : spare, piece, 0];
  };
  try {
    let next = await blocks.next();
    for (; !next.done; next = await blocks.next()) {
      const { text } = next.value;
      if (filled + text.length > piece.length) await flush(text.length);
      filled += piece.write(text, filled, 'latin1');
    }
    await flush(0);
    await writing;
    return next.value;
  } finally {
    await writing.catch(() => {});
    // Closes the input if a write failed.
    await blocks.return(undefined as never);
  }
}
