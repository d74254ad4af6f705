// The whole pipeline as one stream, shared by files and printers.
import { OutputBuffer } from '../emit/output-buffer.js';
import { inspectHead } from '../gcode/head.js';
import { readLines } from '../gcode/lines.js';
import { Machine } from '../motion/machine.js';
import type { OutputBlock, ProcessOptions, ProcessSummary } from './contract.js';
import { Replay } from './replay.js';
import { Rewriter } from './rewriter.js';

/** Rewrites G-code. Input is read only as fast as the blocks are taken, so memory stays bounded. */
export async function* processStream(
  input: AsyncIterable<Uint8Array>,
  options: ProcessOptions,
): AsyncGenerator<OutputBlock, ProcessSummary> {
  let inputBytes = 0;
  async function* counted(): AsyncGenerator<Uint8Array> {
    for await (const chunk of input) {
      inputBytes += chunk.length;
      yield chunk;
    }
  }
  const { alreadyProcessed, bytes } = await inspectHead(counted());
  const output = new OutputBuffer();
  const replay = alreadyProcessed ? new Replay(options.profile, output) : undefined;
  const sink = replay ?? new Rewriter(options, output);
  const machine = new Machine(options.profile, sink);
  for await (const lines of readLines(bytes)) {
    for (const line of lines) {
      replay?.hold(line);
      machine.read(line);
      if (output.hasBlocks) for (const block of output.take()) yield block;
    }
    options.onProgress?.(inputBytes);
  }
  const totals = sink.end(machine.end());
  output.cut();
  yield* output.take();
  return {
    ...totals,
    alreadyProcessed,
    inputBytes,
    outputBytes: output.totalBytes,
    outputSeconds: output.totalSeconds,
  };
}
