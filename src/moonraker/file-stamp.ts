// Reads the stamp of an input that has been processed already, without using the input up.
import { inspectHead } from '../gcode/head.js';
import { BEGIN_MACRO } from '../gcode/markers.js';
import { parseStamp, type Stamp } from '../profile/stamp.js';

const OPENING_LINE = new RegExp(`^${BEGIN_MACRO}\\b(.*)`, 'm');

interface StampedInput {
  /** Undefined for a sliced file. */
  fileStamp: Stamp | undefined;
  /** The whole input, to be read in place of the one that was given. */
  bytes: AsyncIterable<Uint8Array>;
  close(): Promise<unknown>;
}

export async function readFileStamp(input: AsyncIterable<Uint8Array>): Promise<StampedInput> {
  let head: Uint8Array[] | undefined = [];
  async function* recorded(): AsyncGenerator<Uint8Array> {
    for await (const chunk of input) {
      head?.push(chunk);
      yield chunk;
    }
  }
  const { alreadyProcessed, bytes, close } = await inspectHead(recorded());
  const words = OPENING_LINE.exec(Buffer.concat(head).toString('latin1'))?.[1];
  head = undefined;
  return { fileStamp: alreadyProcessed ? parseStamp(words ?? '') : undefined, bytes, close };
}
