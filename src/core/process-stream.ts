// The whole pipeline as one stream, shared by files and printers.
import { OutputBuffer } from './emit/text/output-buffer.js';
import { FileChecks } from './gcode/file-checks.js';
import { inspectHead } from './gcode/head.js';
import { quoteLine } from './gcode/line-fault.js';
import { readLines } from './gcode/lines.js';
import { Machine } from './gcode/reader.js';
import { requirePrintable } from './model/do-not-print.js';
import { CalibrationWatch } from './calibration-prints.js';
import type { OutputBlock, ProcessOptions, ProcessSummary } from './contract.js';
import { Replay } from './emit/text/replay.js';
import { Rewriter } from './plan/path-planner.js';

/** Rewrites G-code. Input is read only as fast as the blocks are taken, so memory stays bounded. */
export function processStream(
  input: AsyncIterable<Uint8Array>,
  options: ProcessOptions,
): AsyncGenerator<OutputBlock, ProcessSummary> {
  return processThrough(new OutputBuffer(), input, options);
}

/** The same, in blocks as long as `output` makes them. */
export async function* processThrough(
  output: OutputBuffer,
  input: AsyncIterable<Uint8Array>,
  options: ProcessOptions,
): AsyncGenerator<OutputBlock, ProcessSummary> {
  requirePrintable(options.profile);
  let inputBytes = 0;
  async function* counted(): AsyncGenerator<Uint8Array> {
    for await (const chunk of input) {
      inputBytes += chunk.length;
      yield chunk;
    }
  }
  const { alreadyProcessed, bytes } = await inspectHead(counted());
  const replay = alreadyProcessed ? new Replay(options.profile, output) : undefined;
  const calibration = replay || options.compensateTests ? undefined : await CalibrationWatch.start(options);
  // Loaded only when asked for, since it brings the simulator with it.
  const faster =
    options.faster && !replay
      ? await (await import('./plan/faster/faster.js')).Faster.start(options, output)
      : undefined;
  let outputBytes = 0;
  function* finished(): Generator<OutputBlock> {
    for (const taken of output.take()) {
      const block = faster?.withProgress(taken) ?? taken;
      outputBytes += block.text.length;
      yield block;
    }
  }
  const sink = replay ?? faster ?? new Rewriter(options, output);
  const machine = new Machine(options.profile, sink);
  const readUntilBlock = (lines: readonly string[], first: number): number => {
    let next = first;
    for (; next < lines.length && !output.hasBlocks; next++) {
      replay?.hold(lines[next]);
      const reason = calibration?.reasonAt(lines[next]);
      if (reason) machine.leaveAsSliced(reason);
      machine.read(lines[next]);
    }
    return next;
  };
  const checks = new FileChecks();
  for await (const lines of readLines(bytes, checks)) {
    for (let next = 0; next < lines.length;) {
      next = readUntilBlock(lines, next);
      yield* finished();
    }
    options.onProgress?.(inputBytes);
  }
  const totals = sink.end(machine.end());
  calibration?.end();
  if (checks.cutLine)
    options.onWarning?.(
      `The file looks cut off. Its last line, ${checks.linesSeen} (${quoteLine(checks.cutLine)}), has no line ending, so Klipper would not run it, and it is not run here either. Export or copy the file again, or end the line if it is whole.`,
    );
  output.cut();
  yield* finished();
  return { ...totals, alreadyProcessed, inputBytes, outputBytes, outputSeconds: output.totalSeconds };
}
