// Processes a print and reads back what was written, in one pass and in bounded memory.
import { UnringError } from '../../core/errors.js';
import { readLines } from '../../core/gcode/lines.js';
import type { ProcessOptions, ProcessSummary } from '../../core/contract.js';
import { processStream } from '../../core/process-stream.js';
import type { Excerpt } from '../../core/simulate/sampling/piece.js';
import {
  type PieceDraft,
  PrintSampler,
  type SamplerOptions,
} from '../../core/simulate/sampling/print-sampler.js';
import { type FileTotals, FileReading } from './file-reading.js';

interface StudyOptions extends ProcessOptions, SamplerOptions {
  /** Sees the sliced file's lines as they are read. */
  onLines?: (lines: readonly string[]) => void;
}

export interface Study {
  readonly summary: ProcessSummary;
  readonly totals: Record<keyof Excerpt, FileTotals & { bytes: number }>;
  /** The whole print, or pieces spread evenly over it. */
  readonly drafts: readonly PieceDraft[];
  /** The part of the print's motion that those pieces hold, by time. */
  readonly share: number;
}

/** Passes the bytes on untouched, and shows each of their lines to `onLines`. */
async function* watchLines(
  input: AsyncIterable<Uint8Array>,
  onLines: (lines: string[]) => void,
): AsyncGenerator<Uint8Array> {
  const chunks: Uint8Array[] = [];
  async function* remembered(): AsyncGenerator<Uint8Array> {
    for await (const chunk of input) {
      chunks.push(chunk);
      yield chunk;
    }
  }
  for await (const lines of readLines(remembered())) {
    onLines(lines);
    yield* chunks.splice(0);
  }
  yield* chunks;
}

export async function studyPrint(input: AsyncIterable<Uint8Array>, options: StudyOptions): Promise<Study> {
  // The pipeline has a sampler of its own, whose pieces are not needed here.
  const { sampleSeconds, layerWatcher, ...processing } = options;
  const { profile } = options;
  const sampler = new PrintSampler({ ...processing, sampleSeconds, layerWatcher });
  const sliced = new FileReading(profile, sampler, 'sliced');
  const sent = new FileReading(profile, sampler, 'sent', false);
  const watched = watchLines(input, (lines) => {
    options.onLines?.(lines);
    sliced.read(lines);
  });
  const unsampled: ProcessOptions & SamplerOptions = { ...processing, sampleSeconds: 0 };
  const blocks = processStream(watched, unsampled);
  let step = await blocks.next();
  for (; !step.done; step = await blocks.next()) sent.read(step.value.text.replace(/\n$/, '').split('\n'));
  const { inputBytes, outputBytes, outputSeconds, busiestSecond } = step.value;
  const totals = {
    sliced: { ...sliced.end(), bytes: inputBytes },
    sent: { ...sent.end(), seconds: outputSeconds, busiestSecond, bytes: outputBytes },
  };
  const drafts = sampler.finishDrafts();
  if (!drafts.length)
    throw new UnringError(
      'The input lays no filament, so there is nothing to simulate. Give a sliced print.',
    );
  return { summary: step.value, totals, drafts, share: sampler.share };
}
