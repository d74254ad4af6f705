// Decompresses Zstandard data within limits on memory and time, which fzstd does not set itself.
import { runInNewContext } from 'node:vm';
import { Decompress, decompress } from 'fzstd';
import { CaptureError } from './capture.js';

const MAGIC = 0xfd2fb528;
const RUN_LENGTH_BLOCK = 1;
const MAX_FRAMES = 10_000;
/** What `zstd --ultra -22` uses. */
const MAX_WINDOW_BYTES = 128 * 2 ** 20;

export const isZstd = (bytes: Buffer): boolean => bytes.length >= 4 && bytes.readUInt32LE(0) === MAGIC;

const truncated = (): CaptureError =>
  new CaptureError(
    'is truncated: its compressed data stops early, as when a test is interrupted. Record or copy it again.',
  );
const damaged = (): CaptureError => new CaptureError('is damaged: it cannot be decompressed. Copy it again.');

interface Frame {
  bytes: Buffer;
  /** 0 when the header does not say. */
  contentBytes: number;
  windowBytes: number;
}

/** Reads a frame's header and steps over its blocks (RFC 8878, section 3.1.1). */
function firstFrame(bytes: Buffer): Frame {
  if (bytes.length < 6) throw truncated();
  if (!isZstd(bytes)) throw damaged();
  const flags = bytes[4];
  const isSingleSegment = (flags >> 5) & 1;
  const sizeAt = 6 - isSingleSegment + [0, 1, 2, 4][flags & 3];
  const sizeLength = [isSingleSegment, 2, 4, 8][flags >> 6];
  const contentBytes = bytes
    .subarray(sizeAt, sizeAt + sizeLength)
    .reduceRight((size, byte) => size * 256 + byte, 0);
  let end = sizeAt + sizeLength;
  for (let isLast = 0; !isLast;) {
    if (end + 3 > bytes.length) throw truncated();
    const header = bytes.readUIntLE(end, 3);
    isLast = header & 1;
    end += 3 + (((header >> 1) & 3) === RUN_LENGTH_BLOCK ? 1 : header >> 3);
  }
  end += flags & 4; // The checksum.
  if (end > bytes.length) throw truncated();
  const windowBytes = isSingleSegment ? 0 : 2 ** (10 + (bytes[5] >> 3));
  return { bytes: bytes.subarray(0, end), contentBytes, windowBytes };
}

function decompressFrames(compressed: Buffer, maxBytes: number): Buffer {
  const chunks: Uint8Array[] = [];
  let total = 0;
  const tooLarge = (): CaptureError =>
    new CaptureError(
      `unpacks to more than the limit of ${maxBytes / 2 ** 20} MiB. Check that it is the right file.`,
    );
  const keep = (chunk: Uint8Array): void => {
    if ((total += chunk.length) > maxBytes) throw tooLarge();
    chunks.push(chunk);
  };
  for (let [rest, count] = [compressed, 0]; rest.length; count++) {
    const { bytes, contentBytes, windowBytes } = firstFrame(rest);
    if (total + contentBytes > maxBytes || windowBytes > MAX_WINDOW_BYTES || count > MAX_FRAMES)
      throw tooLarge();
    if (contentBytes) keep(decompress(bytes));
    else new Decompress(keep).push(bytes, true);
    rest = rest.subarray(bytes.length);
  }
  return Buffer.concat(chunks);
}

export function decompressZstd(compressed: Buffer, maxBytes: number): Buffer {
  // A damaged block can ask for almost endless copying, and only `vm` can interrupt code that never yields.
  const timeout = Math.ceil(15_000 + compressed.length / 500);
  try {
    return runInNewContext(
      'run()',
      { run: () => decompressFrames(compressed, maxBytes) },
      { timeout },
    ) as Buffer;
  } catch (error) {
    throw error instanceof CaptureError ? error : damaged();
  }
}
