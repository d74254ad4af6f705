// The two ends of a file, which are all that Moonraker reads of it: keeping a stream's and editing a file's.
import type { FileHandle } from 'node:fs/promises';
import { detectUtf16 } from '../../core/gcode/decode.js';

export const END_BYTES = 2 ** 20;

/** One character per byte. In a small file the two overlap. */
export interface FileEnds {
  readonly head: string;
  readonly tail: string;
}

export class EndsRecorder {
  private readonly first = Buffer.allocUnsafe(END_BYTES);
  /** A ring, in which the input's byte `n` is at `n % END_BYTES`. */
  private readonly last = Buffer.allocUnsafe(END_BYTES);
  private totalBytes = 0;

  async *watch(input: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
    for await (const chunk of input) {
      for (let rest = chunk; rest.length;) {
        const at = this.totalBytes % END_BYTES;
        const part = rest.subarray(0, END_BYTES - at);
        if (this.totalBytes < END_BYTES) this.first.set(part, at);
        this.last.set(part, at);
        this.totalBytes += part.length;
        rest = rest.subarray(part.length);
      }
      yield chunk;
    }
  }

  ends(): FileEnds {
    const { first, last, totalBytes } = this;
    const head = first.subarray(0, totalBytes);
    const oldest = totalBytes % END_BYTES;
    const tail =
      totalBytes > END_BYTES ? Buffer.concat([last.subarray(oldest), last.subarray(0, oldest)]) : head;
    const utf16 = detectUtf16(head);
    const decode = (bytes: Buffer): string =>
      (utf16 ? Buffer.from(new TextDecoder(utf16).decode(bytes)) : bytes).toString('latin1');
    return { head: decode(head), tail: decode(tail) };
  }
}

/** A nearly full disk takes part of a write without an error; the next attempt then reports it. */
export async function writeAt(file: FileHandle, bytes: Buffer, position: number): Promise<void> {
  for (let done = 0; done < bytes.length;) {
    done += (await file.write(bytes, done, bytes.length - done, position + done)).bytesWritten;
  }
}

/** Edits a file's ends through one buffer, since fresh memory takes longer than the editing. */
export class EndsEditor {
  private readonly block = Buffer.allocUnsafe(END_BYTES);

  constructor(private readonly file: FileHandle) {}

  /** Replaces the END_BYTES from `start`, or as many as there are, by what `edit` makes of them. */
  async edit(start: number, edit: (text: string) => string): Promise<void> {
    const { file, block } = this;
    const { bytesRead } = await file.read(block, 0, END_BYTES, start);
    const text = block.toString('latin1', 0, bytesRead);
    const edited = edit(text);
    if (edited === text) return;
    if (edited.length !== text.length) await this.shiftRest(start + text.length, edited.length - text.length);
    for (let at = 0; at < edited.length; at += END_BYTES)
      await writeAt(file, block.subarray(0, block.write(edited.slice(at), 'latin1')), start + at);
  }

  /** Moves everything from `start` on by `distance` bytes, in the order that overwrites nothing still needed. */
  private async shiftRest(start: number, distance: number): Promise<void> {
    const { file, block } = this;
    const { size } = await file.stat();
    const count = Math.ceil((size - start) / block.length);
    for (let i = 0; i < count; i++) {
      const position = start + (distance > 0 ? count - 1 - i : i) * block.length;
      const { bytesRead } = await file.read(block, 0, Math.min(block.length, size - position), position);
      await writeAt(file, block.subarray(0, bytesRead), position + distance);
    }
    await file.truncate(size + distance);
  }
}
