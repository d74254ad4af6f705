// Processes a print for the simulator's sake, in one pass and in bounded memory.
import type { PipelineOptions, ProcessSummary } from '../../core/contract.js';
import { UnringError } from '../../core/errors.js';
import { Pipeline } from '../../core/pipeline.js';
import { processBytes } from '../../core/process-bytes.js';
import { usualFlow } from '../../core/simulate/probes.js';
import type { Excerpt, Piece } from '../../core/simulate/sampling/piece.js';
import type { PieceDraft } from '../../core/simulate/sampling/print-sampler.js';
import type { MoveCounts } from '../../core/summary.js';
import { withReadAhead } from '../../files/read-ahead.js';

interface StudyOptions extends PipelineOptions {
  /** Sees the sliced file's lines as they are read. */
  onLines?: (lines: readonly string[]) => void;
}

interface FileTotals extends Omit<MoveCounts, 'add'> {
  seconds: number;
  /** The most moves in any second. */
  busiestSecond: number;
  bytes: number;
}

export interface Study {
  readonly summary: ProcessSummary;
  readonly totals: Record<keyof Excerpt, FileTotals>;
  /** The whole print, or pieces spread evenly over it. They are the summary's own. */
  readonly drafts: readonly PieceDraft[];
  /** The mean filament per mm of line in those pieces, and the part of the print's time that they hold. */
  readonly usualFlow: number;
  readonly share: number;
}

export async function studyPrint(input: AsyncIterable<Uint8Array>, options: StudyOptions): Promise<Study> {
  const pipeline = new Pipeline(await withReadAhead(options));
  const blocks = processBytes(input, options, { pipeline, onLines: options.onLines });
  let next = await blocks.next();
  while (!next.done) next = await blocks.next();
  const summary = next.value;
  const { counts, sampler } = pipeline.summary;
  const { drafts, share } = sampler;
  if (!drafts.length)
    throw new UnringError(
      'The input lays no filament, so there is nothing to simulate. Give a sliced print.',
    );
  const { slicedSeconds, outputSeconds, inputBytes, outputBytes, busiestSecond } = summary;
  const slicedBusiest = pipeline.planner.sliced.busiestSecond.moves;
  const totals = {
    sliced: { ...counts.sliced, seconds: slicedSeconds, busiestSecond: slicedBusiest, bytes: inputBytes },
    sent: { ...counts.sent, seconds: outputSeconds, busiestSecond, bytes: outputBytes },
  };
  return { summary, totals, drafts, share, usualFlow: usualFlow(summary.excerpts as Piece[]) };
}
