// A quick estimate of what processing gains, from a few excerpts of a print.
import type { TimedMove } from '../motion/steps.js';
import { machineModelAt } from '../profile/machine-model.js';
import { ownShaper } from '../profile/own-shaper.js';
import type { Profile } from '../profile/schema.js';
import { contourErrors, pairByFilament } from './contour.js';
import { ErrorTally } from './error-tally.js';
import { nozzleTrack, ownShaping, shapedCommand } from './nozzle.js';
import { type Piece, Recording, heightOf } from './recording.js';
import { sampleMotion } from './sampled-motion.js';

/**
 * Two runs of back-to-back moves that start from rest at the same place and lay the same filament.
 * Either may be cut off in mid-motion. The printer's own shaper acts on a move as its `settings.shaper` says.
 */
export interface Excerpt {
  sliced: readonly TimedMove[];
  sent: readonly TimedMove[];
}

const STEP_SECONDS = 0.001;
/** Left out before a cut, where the simulation would see a dead stop coming. */
const CUT_OFF_SECONDS = 0.05;

function pieceOf(excerpt: Excerpt): Piece {
  const recordings = [excerpt.sliced, excerpt.sent].map((moves) => {
    const recording = new Recording();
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
 */
export function predictError(
  profile: Profile,
  excerpts: readonly Excerpt[],
): { before: number; after: number } | undefined {
  if (!ownShaper(profile, 'x').pulses || !ownShaper(profile, 'y').pulses) return undefined;
  const [before, after] = [new ErrorTally(), new ErrorTally()];
  for (const { sliced, sent } of excerpts.map(pieceOf)) {
    if (!sliced.toSeconds || !sent.toSeconds) continue;
    const machine = machineModelAt(profile, heightOf(sliced));
    for (const [tally, stretch] of [
      [before, sliced],
      [after, sent],
    ] as const) {
      const motion = sampleMotion(stretch, STEP_SECONDS, CUT_OFF_SECONDS);
      const samples = pairByFilament({ sliced, sent: stretch }, motion);
      const nozzle = nozzleTrack(machine, shapedCommand(motion, ownShaping(profile)), STEP_SECONDS);
      tally.add(samples, contourErrors(sliced.moves, samples, nozzle));
    }
  }
  return before.lengthMm && after.lengthMm ? { before: before.rms(), after: after.rms() } : undefined;
}
