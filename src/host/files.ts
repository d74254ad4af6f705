// Files in the printer's G-code folder: their names, uploading and reading.
import { createHash, randomBytes } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { posix } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { z } from 'zod';
import { UnringError } from '../core/errors.js';
import { requestJson, requestStream, watchSilence } from './http.js';
import { type Printer, PrinterError } from './printer.js';

/** The only ones that Klipper starts. */
const PRINTABLE = /\.(gcode|gco|g)$/i;
const MAX_PATH_LENGTH = 1024;
const PIECE_BYTES = 2 ** 20;
/** Moonraker answers only once it has read the metadata and run its processors. */
const UPLOAD_TIMEOUT_MS = 600_000;
/** A proxy takes a whole upload before it passes any on, at this rate or better. */
const PROXY_BYTES_PER_MS = 2000;
/** HTTP's status for a request that took too long to arrive. */
export const STALLED = 408;

const UPLOAD_FAULTS = new Map<number | undefined, string>([
  [403, 'a file of that name is being printed. Wait, or choose another name.'],
  [413, "the file is too large for its proxy. Use Moonraker's own port, usually 7125."],
  [422, 'the upload arrived damaged and was discarded. Try again.'],
  [undefined, 'the upload failed. Check the network, the free space and max_upload_size in moonraker.conf.'],
]);

export interface GcodeInput {
  bytes: AsyncIterable<Uint8Array>;
  /** In bytes, for the progress in percent. */
  size?: number;
  /** Reads the file's end ahead of the rest, one character per byte. */
  readEnd?(): Promise<string>;
}

/** Replaces whatever could end a quoted G-code parameter or its line. */
export function asGcodeText(text: string): string {
  return text.replaceAll('"', "'").replace(/[\\;#*\p{Cc}\p{Zl}\p{Zp}]/gu, '_');
}

/** Returns a path from outside if it names a printable file inside the G-code folder, and throws if not. */
export function checkStoredPath(path: unknown): string {
  if (typeof path !== 'string' || !path)
    throw new UnringError('No file was named. Give one as FILE=part.gcode.');
  const shown = JSON.stringify(path.slice(0, 200));
  const isName = (part: string): boolean => /^[^.\\\p{Cc}\p{Cs}][^\\\p{Cc}\p{Cs}]*$/u.test(part);
  if (path.length > MAX_PATH_LENGTH || !path.split('/').every(isName))
    throw new UnringError(
      `${shown} is not a path inside the G-code folder. Give one like folder/part.gcode.`,
    );
  if (!PRINTABLE.test(path))
    throw new UnringError(`${shown} is not a name that Klipper prints. End it in .gcode.`);
  return path;
}

/** The path for the processed copy of a file, which never replaces the sliced one. */
export function processedPath(path: string): string {
  return `${asGcodeText(path)
    .replace(/^[.\s]+/, '')
    .replace(/(\.unring)?\.(gcode|gco|g)$/i, '')}.unring.gcode`;
}

/** The path for a sliced file, under a name that Klipper can start. */
export const slicedPath = (path: string): string => processedPath(path).replace(/\.unring(?=\.gcode$)/, '');

/** Uploads with a checksum, replacing any file of that name. Resolves with the path as Moonraker stored it. */
export async function upload(
  printer: Printer,
  root: 'gcodes' | 'config',
  path: string,
  { bytes, size }: { bytes: AsyncIterable<Uint8Array> | Uint8Array[]; size: number },
): Promise<string> {
  const boundary = randomBytes(16).toString('hex');
  const part = (name: string, more = ''): string =>
    `--${boundary}\r\nContent-Disposition: form-data; name="${name}"${more}\r\n\r\n`;
  const { dir, base } = posix.parse(asGcodeText(path));
  const head = Buffer.from(
    `${part('root')}${root}\r\n${part('path')}${dir}\r\n${part('file', `; filename="${base}"`)}`,
  );
  const hash = createHash('sha256');
  const tail = (): Buffer =>
    Buffer.from(`\r\n${part('checksum')}${hash.copy().digest('hex')}\r\n--${boundary}--\r\n`);

  const stall = watchUpload(printer, fileUrl(root, posix.join(dir, base)), size);

  async function* body(): AsyncGenerator<Uint8Array> {
    yield head;
    for await (const chunk of bytes) {
      hash.update(chunk);
      yield chunk;
      stall.onProgress(chunk.length);
    }
    yield tail();
  }

  const headers = {
    'Content-Type': `multipart/form-data; boundary=${boundary}`,
    'Content-Length': head.length + size + tail().length,
  };
  const reply = z.object({ item: z.object({ path: z.string() }) });
  const options = { headers, body: body(), timeoutMs: UPLOAD_TIMEOUT_MS, signal: stall.signal };
  return (await requestJson(printer, '/server/files/upload', reply, options).finally(stall.stop)).item.path;
}

/**
 * Tells a stalled upload from Moonraker's own long silence. It stores a file before it works on it, so once all is
 * sent, the sign of life is that the file is there.
 */
function watchUpload(
  printer: Printer,
  url: string,
  size: number,
): { signal: AbortSignal; onProgress(bytes: number): void; stop(): void } {
  const ending = new AbortController();
  const startedAt = performance.now();
  let [unsent, dueAt] = [size, 0];
  const lookForFile = async (): Promise<void> => {
    const options = { headers: { Range: 'bytes=0-0' }, signal: ending.signal };
    await buffer((await requestStream(printer, url, options)).chunks).then(silence.heard);
  };
  const onMissing = (error: PrinterError): void => {
    if (error.status === 404 && performance.now() < dueAt) silence.heard();
  };
  const silence = watchSilence(
    () => unsent > 0 || lookForFile().catch(onMissing),
    () => ending.abort(printer.error('the upload stalled. Check the network, and try again.', STALLED)),
  );
  return {
    signal: ending.signal,
    onProgress(bytes) {
      unsent -= bytes;
      // On a slow network, much is still on its way in buffers.
      dueAt = 2 * performance.now() - startedAt + size / PROXY_BYTES_PER_MS;
      silence.heard();
    },
    stop() {
      silence.stop();
      ending.abort();
    },
  };
}

/** Uploads a local file to the G-code folder. */
export async function uploadFile(
  printer: Printer,
  localPath: string,
  storedPath: string,
  onProgress?: (fraction: number) => void,
): Promise<string> {
  const { size } = await stat(localPath);
  async function* bytes(): AsyncGenerator<Uint8Array> {
    const file = createReadStream(localPath);
    for await (const chunk of file) {
      onProgress?.(file.bytesRead / size);
      yield chunk;
    }
  }
  try {
    return await upload(printer, 'gcodes', storedPath, { bytes: bytes(), size });
  } catch (error) {
    const fault = error instanceof PrinterError && UPLOAD_FAULTS.get(error.status);
    throw fault ? printer.error(fault) : error;
  }
}

export const fileUrl = (root: string, path: string): string =>
  `/server/files/${root}/${path.split('/').map(encodeURIComponent).join('/')}`;

/** Reads a stored file a piece at a time, since a proxy would not keep one slow download open for a whole print. */
export async function openStoredFile(printer: Printer, storedPath: string): Promise<GcodeInput> {
  const url = fileUrl('gcodes', checkStoredPath(storedPath));
  const fetchPiece = (start: number): ReturnType<typeof requestStream> =>
    requestStream(printer, url, { headers: { Range: `bytes=${start}-${start + PIECE_BYTES - 1}` } }).catch(
      (error: PrinterError) => {
        if (error.status === 416)
          throw printer.error(`${storedPath} is empty or was cut short. Upload it again.`);
        throw error.status === 404 ? printer.error(`it has no file ${storedPath}. Check the name.`) : error;
      },
    );
  const sizeIn = ({ headers }: typeof first): number => Number(headers['content-range']?.split('/')[1]);
  const first = await fetchPiece(0);
  const size = sizeIn(first);
  if (!size) return { size: Number(first.headers['content-length']) || undefined, bytes: first.chunks };
  const firstBytes = await buffer(first.chunks);

  async function* pieces(): AsyncGenerator<Uint8Array> {
    yield firstBytes;
    for (let start = PIECE_BYTES; start < size; start += PIECE_BYTES) {
      const piece = await fetchPiece(start);
      const bytes = await buffer(piece.chunks);
      if (sizeIn(piece) !== size || piece.headers['last-modified'] !== first.headers['last-modified'])
        throw printer.error(`${storedPath} was replaced while it was being read. Start again.`);
      yield bytes;
    }
  }
  const readEnd = async (): Promise<string> =>
    (await buffer((await fetchPiece(Math.max(size - PIECE_BYTES, 0))).chunks)).toString('latin1');
  return { size, bytes: pieces(), readEnd };
}
