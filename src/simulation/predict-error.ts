// A quick estimate of what processing gains, from a few excerpts of a print.
import type { Excerpt } from '../pipeline/excerpts.js';
import { ownShaper } from '../profile/own-shaper.js';
import type { Profile } from '../profile/schema.js';
import { ErrorTally } from './error-tally.js';
import { ownShaping } from './nozzle.js';
import { type Piece, Recording } from './recording.js';
import { TrialRun } from './trial-run.js';

const STEP_SECONDS = 0.001;
/** Left out before a cut, where the simulation would see a dead stop coming. */
const CUT_OFF_SECONDS = 0.05;

function pieceOf(excerpt: Excerpt, retractsInTravel: boolean): Piece {
  const recordings = [excerpt.sliced, excerpt.sent].map((moves) => {
    const recording = new Recording(retractsInTravel);
    for (const move of moves) recording.add(move);
    return recording;
  });
  const laid = Math.min(...recordings.map((recording) => recording.laid));
  const [sliced, sent] = recordings.map((recording) =>
    recording.stretch(0, Math.max(recording.secondsAt(laid) - CUT_OFF_SECONDS, 0)),
  );
  return { sliced, sent };
}

/**
 * The simulated RMS contour error in µm, of the sliced moves under the printer's own shaper and of the sent ones.
 * Undefined if no filament is laid, or if that shaper is of a type that we cannot model.
 * Set `retractsInTravel` for the output of --retract-during-travel.
 */
export function predictError(
  profile: Profile,
  excerpts: readonly Excerpt[],
  retractsInTravel = false,
): { before: number; after: number } | undefined {
  if (!ownShaper(profile, 'x').pulses || !ownShaper(profile, 'y').pulses) return undefined;
  const [before, after] = [new ErrorTally(), new ErrorTally()];
  const shaping = ownShaping(profile);
  for (const piece of excerpts.map((excerpt) => pieceOf(excerpt, retractsInTravel))) {
    if (!piece.sliced.toSeconds || !piece.sent.toSeconds) continue;
    for (const file of ['sliced', 'sent'] as const) {
      const run = new TrialRun(profile, piece, { file, shaping }, STEP_SECONDS);
      (file === 'sliced' ? before : after).add(run.samples, run.simulate().errors);
    }
  }
  return before.lengthMm && after.lengthMm ? { before: before.rms(), after: after.rms() } : undefined;
}
