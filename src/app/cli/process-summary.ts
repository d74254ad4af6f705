// The few lines that say what processing did, for every command that processes a file.
import type { ProcessOptions, ProcessSummary } from '../../core/contract.js';
import { summaryLines } from '../../advice/report/summary.js';
import { assess } from '../../advice/study/assess.js';

/** Also warns, through the options, if the shaper is predicted to do better. */
export function describeProcessing(summary: ProcessSummary, options: ProcessOptions): string[] {
  const assessment = assess(options.profile, summary);
  if (assessment?.warning) options.onWarning?.(assessment.warning);
  return summaryLines(summary, options, assessment);
}
