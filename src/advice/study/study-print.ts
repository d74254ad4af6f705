// What the report needs to know of a print, gathered while it is processed and in bounded memory.
import type { ProcessOptions, ProcessSummary } from '../../core/contract.js';
import type { Pipeline } from '../../core/pipeline.js';
import type { WatchedOptions } from '../../core/process-bytes.js';
import { usualFlow } from '../../core/simulate/probes.js';
import type { Excerpt, Piece } from '../../core/simulate/sampling/piece.js';
import type { PieceDraft } from '../../core/simulate/sampling/print-sampler.js';
import type { WallMap } from '../../core/simulate/sampling/wall-map.js';
import type { MoveCounts } from '../../core/summary.js';

interface FileTotals extends Omit<MoveCounts, 'add'> {
  seconds: number;
  /** The most moves in any second. */
  busiestSecond: number;
  bytes: number;
}

export interface Study {
  readonly totals: Record<keyof Excerpt, FileTotals>;
  /** The whole print, or pieces spread evenly over it. They are the summary's own. */
  readonly drafts: readonly PieceDraft[];
  /** The mean filament per mm of line in those pieces, and the part of the print's time that they hold. */
  readonly usualFlow: number;
  readonly share: number;
  /** If the profile has walls kept off the belts' ripple. */
  readonly walls?: WallMap;
}

/** Processes a print with these options, to a file or to nowhere. */
export type Pass = (options: ProcessOptions) => Promise<ProcessSummary>;

/** There is no study of a print that was processed before, or that extrudes nothing. */
export async function studyPrint(
  pass: Pass,
  options: WatchedOptions,
): Promise<{ summary: ProcessSummary; study?: Study }> {
  const seen: Pipeline[] = [];
  const watched: WatchedOptions = { ...options, onPipeline: (pipeline) => seen.push(pipeline) };
  const summary = await pass(watched);
  const [pipeline] = seen;
  if (!pipeline?.summary.sampler.drafts.length) return { summary };
  const { counts, sampler, walls } = pipeline.summary;
  const { drafts, share } = sampler;
  const { slicedSeconds, outputSeconds, inputBytes, outputBytes, busiestSecond } = summary;
  const slicedBusiest = pipeline.planner.sliced.busiestSecond.moves;
  const totals = {
    sliced: { ...counts.sliced, seconds: slicedSeconds, busiestSecond: slicedBusiest, bytes: inputBytes },
    sent: { ...counts.sent, seconds: outputSeconds, busiestSecond, bytes: outputBytes },
  };
  return {
    summary,
    study: { totals, drafts, share, walls, usualFlow: usualFlow(summary.excerpts as Piece[]) },
  };
}
