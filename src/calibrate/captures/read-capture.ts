// Opens a capture of any kind, which is recognised by its content.
import { UnringError } from '../../core/errors.js';
import { decodeText, readBytes } from '../../files/read-text.js';
import { type Capture, CaptureError, namingCapture } from './capture.js';
import { readCsv } from './read-csv.js';
import { readStdata } from './read-stdata.js';
import { decompressZstd, isZstd } from './zstd.js';

/** For a file, and for what it unpacks to. An ordinary sweep takes 23 MiB. */
const MAX_CAPTURE_BYTES = 128 * 2 ** 20;

/** A Shake&Tune file may hold several recordings; any other holds one capture. */
export function parseCaptures(bytes: Buffer, source: string): Capture[] {
  return namingCapture(source, () => {
    const text = decodeText(isZstd(bytes) ? decompressZstd(bytes, MAX_CAPTURE_BYTES) : bytes);
    if (!/\S/.test(text)) throw new CaptureError('is empty. Record or copy it again.');
    if (!/^\s*\{/.test(text)) return [{ source, data: readCsv(text) }];
    return readStdata(text).map((recording) => ({ source, ...recording }));
  });
}

export async function readCaptureStream(input: AsyncIterable<Buffer>): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of input) {
    if ((size += chunk.length) > MAX_CAPTURE_BYTES)
      throw new UnringError(
        `The input is too large for a capture (the limit is ${MAX_CAPTURE_BYTES / 2 ** 20} MiB). Check what is piped in.`,
      );
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

export function readCaptures(path: string): Capture[] {
  return parseCaptures(readBytes(path, MAX_CAPTURE_BYTES, 'a capture'), path);
}
