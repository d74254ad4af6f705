// The two ends of a file, which are all that Moonraker reads of it: keeping a stream's and editing a file's.
import type { FileHandle } from 'node:fs/promises';
import { detectUtf16 } from '../files/read-text.js';

export const END_BYTES = 2 ** 20;

/** One character per byte. In a small file the two overlap. */
export interface FileEnds {
  readonly head: string;
  readonly tail: string;
}

export class EndsRecorder {
  private readonly first: Uint8Array[] = [];
  private last: Uint8Array[] = [];
  private totalBytes = 0;
  private lastBytes = 0;

  async *watch(input: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
    for await (const chunk of input) {
      if (this.totalBytes < END_BYTES) this.first.push(chunk);
      this.totalBytes += chunk.length;
      this.last.push(chunk);
      this.lastBytes += chunk.length;
      if (this.lastBytes > 4 * END_BYTES) [this.last, this.lastBytes] = [[this.tailBytes()], END_BYTES];
      yield chunk;
    }
  }

  ends(): FileEnds {
    const head = Buffer.concat(this.first).subarray(0, END_BYTES);
    const utf16 = detectUtf16(head);
    const decode = (bytes: Buffer): string =>
      (utf16 ? Buffer.from(new TextDecoder(utf16).decode(bytes)) : bytes).toString('latin1');
    return { head: decode(head), tail: decode(this.tailBytes()) };
  }

  private tailBytes(): Buffer {
    return Buffer.concat(this.last).subarray(-END_BYTES);
  }
}

/** A nearly full disk takes part of a write without an error; the next attempt then reports it. */
export async function writeAt(file: FileHandle, bytes: Buffer, position: number): Promise<void> {
  for (let done = 0; done < bytes.length;) {
    done += (await file.write(bytes, done, bytes.length - done, position + done)).bytesWritten;
  }
}

/** Moves everything from `start` on by `distance` bytes, in the order that overwrites nothing still needed. */
async function shiftRest(file: FileHandle, start: number, distance: number): Promise<void> {
  const { size } = await file.stat();
  const block = Buffer.allocUnsafe(END_BYTES);
  const count = Math.ceil((size - start) / block.length);
  for (let i = 0; i < count; i++) {
    const position = start + (distance > 0 ? count - 1 - i : i) * block.length;
    const { bytesRead } = await file.read(block, 0, Math.min(block.length, size - position), position);
    await writeAt(file, block.subarray(0, bytesRead), position + distance);
  }
  await file.truncate(size + distance);
}

/** Replaces the END_BYTES from `start`, or as many as there are, by what `edit` makes of them. */
export async function editEnd(
  file: FileHandle,
  start: number,
  edit: (text: string) => string,
): Promise<void> {
  const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(END_BYTES), 0, END_BYTES, start);
  const text = buffer.toString('latin1', 0, bytesRead);
  const edited = edit(text);
  if (edited === text) return;
  if (edited.length !== text.length) await shiftRest(file, start + text.length, edited.length - text.length);
  await writeAt(file, Buffer.from(edited, 'latin1'), start);
}
