// Reads the stamp of an input that has been processed already, without using the input up.
import { Readable } from 'node:stream';
import { inspectHead } from '../core/gcode/head.js';
import { readLines } from '../core/gcode/lines.js';
import { BEGIN_MACRO } from '../core/gcode/markers.js';
import { parseStamp } from '../klipper/stamp.js';
import { type Stamp } from '../core/model/stamp.js';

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
  const fileStamp = alreadyProcessed ? await stampIn(head) : undefined;
  head = undefined;
  return { fileStamp, bytes, close };
}

async function stampIn(head: Uint8Array[]): Promise<Stamp> {
  for await (const lines of readLines(Readable.from(head))) {
    const opening = lines.find((line) => line.trimStart().startsWith(BEGIN_MACRO));
    if (opening) return parseStamp(opening);
  }
  return {};
}
