// Simulates a processed print, and judges it.
import type { ProcessSummary } from '../../core/contract.js';
import { knowsAdvance } from '../../core/gcode/moves.js';
import { type EdgeComparison, predictEdges } from '../../core/simulate/predict-error.js';
import type { Piece } from '../../core/simulate/sampling/piece.js';
import type { Profile } from '../../profile/schema.js';
import { type PrintVerdict, judge } from '../verdict.js';

export function judgePrint(
  profile: Profile,
  { slicedSeconds, outputSeconds, faster, walls, excerpts = [] }: ProcessSummary,
  comparison: EdgeComparison,
): PrintVerdict {
  const hasMelt = (excerpts as Piece[]).some(
    ({ melt, sliced }) => melt && sliced.every(({ move }) => knowsAdvance(move.settings)),
  );
  const verdict = judge(profile, {
    ...comparison,
    timeRatio: outputSeconds / slicedSeconds,
    faster,
    hasMelt,
    wallTimeShare: Math.max(walls?.addedSeconds ?? 0, 0) / slicedSeconds,
  });
  return { ...verdict, slicedSeconds, outputSeconds, faster };
}

/** Undefined for a file that was processed before, or has no compensated line. */
export function assess(profile: Profile, summary: ProcessSummary): PrintVerdict | undefined {
  const { excerpts = [], asSliced = [] } = summary;
  if (asSliced.reduce((sum, { share }) => sum + share, 0) > 1 - 1e-9) return undefined;
  const comparison = predictEdges(profile, excerpts);
  return comparison && judgePrint(profile, summary, comparison);
}
