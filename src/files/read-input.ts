// Reads a large input a piece at a time, and refuses one that changes meanwhile, as under a second export.
import { type BigIntStats, createReadStream, fstatSync, statSync } from 'node:fs';
import { UnringError } from '../core/errors.js';
import { explainFileError } from './file-errors.js';
import { attempt } from './same-file.js';

type Bytes = AsyncIterable<Uint8Array>;

/** Nothing for a pipe or a device, which is meant to change. */
const versionOf = (file: BigIntStats | undefined): string | undefined =>
  file?.isFile() ? `${file.dev} ${file.ino} ${file.size} ${file.mtimeNs}` : undefined;

function watch(name: string, stat: () => BigIntStats): () => void {
  const first = versionOf(attempt(stat));
  return () => {
    if (first === undefined || versionOf(attempt(stat)) === first) return;
    throw new UnringError(
      `${name} was changed or replaced while Unring was reading it, and is left as it is now. ` +
        'Wait until the slicer has finished writing it, and try again.',
    );
  };
}

/** Gives a function that throws if the file at `path` is no longer as it is now. */
export const watchFile = (path: string): (() => void) => watch(path, () => statSync(path, { bigint: true }));

/** Looks between the read and its use, so that no byte of another version gets through. */
async function* whileUnchanged(bytes: Bytes, requireUnchanged: () => void): AsyncGenerator<Uint8Array> {
  for await (const chunk of bytes) {
    requireUnchanged();
    yield chunk;
  }
  requireUnchanged();
}

export async function* readChunks(path: string): AsyncGenerator<Uint8Array> {
  const requireUnchanged = watchFile(path);
  const stream = createReadStream(path);
  const closed = new Promise<void>((resolve) => stream.once('close', resolve));
  try {
    yield* whileUnchanged(stream, requireUnchanged);
  } catch (error) {
    throw explainFileError(error, 'read', path);
  } finally {
    // Windows cannot replace a file that is still open.
    await closed;
  }
}

/** "-" is the standard input, which a shell may have joined to a file. */
export function readInput(path: string): Bytes {
  if (path !== '-') return readChunks(path);
  return whileUnchanged(
    process.stdin,
    watch('The standard input', () => fstatSync(0, { bigint: true })),
  );
}
