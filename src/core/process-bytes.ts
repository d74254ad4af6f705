// Runs a stream of bytes through the pipeline.
import type { OutputBlock, PipelineOptions, ProcessSummary } from './contract.js';
import { Replay } from './emit/text/replay.js';
import { FileChecks } from './gcode/file-checks.js';
import { inspectHead } from './gcode/head.js';
import { quoteLine } from './gcode/line-fault.js';
import { readRawLines } from './gcode/lines.js';
import { requirePrintable } from './model/do-not-print.js';
import { Pipeline } from './pipeline.js';

/** For a caller who has more to ask of a run than its summary. */
export interface WatchedOptions extends PipelineOptions {
  onPipeline?: (pipeline: Pipeline) => void;
  /** Sees the sliced file's lines as they are read. */
  onLines?: (lines: readonly string[]) => void;
}

/** Input is read only as fast as the blocks are taken. */
export async function* processBytes(
  input: AsyncIterable<Uint8Array>,
  options: WatchedOptions,
): AsyncGenerator<OutputBlock, ProcessSummary> {
  requirePrintable(options.profile);
  let [inputBytes, outputBytes] = [0, 0];
  async function* counted(): AsyncGenerator<Uint8Array> {
    for await (const chunk of input) {
      inputBytes += chunk.length;
      yield chunk;
    }
  }
  const { alreadyProcessed, bytes, close } = await inspectHead(counted());
  try {
    const stages = alreadyProcessed ? new Replay(options.profile) : new Pipeline(options);
    if (stages instanceof Pipeline) options.onPipeline?.(stages);
    function* blocksOf(lines: readonly string[], isLast: boolean): Generator<OutputBlock> {
      for (const block of stages.text(lines, isLast)) {
        outputBytes += block.text.length;
        yield block;
      }
    }
    const checks = new FileChecks();
    for await (const lines of readRawLines(bytes, checks)) {
      options.onLines?.(lines);
      yield* blocksOf(lines, false);
      options.onProgress?.(inputBytes);
    }
    if (checks.cutLine)
      options.onWarning?.(
        `The file looks cut off. Its last line, ${checks.linesSeen} (${quoteLine(checks.cutLine)}), has no line ending, so Klipper would not run it, and it is not run here either. Export or copy the file again, or end the line if it is whole.`,
      );
    yield* blocksOf([], true);
    return { ...stages.finish(), alreadyProcessed, inputBytes, outputBytes };
  } finally {
    await close();
  }
}
