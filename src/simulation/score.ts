// Contour error, ringing and travel effort over some pieces of a print.
import type { Profile } from '../profile/schema.js';
import { ErrorTally } from './error-tally.js';
import { runInSeconds } from './nozzle.js';
import type { Piece } from './recording.js';
import { type Track, sampleMotion } from './sampled-motion.js';
import { type Treatment, TrialRun } from './trial-run.js';

/** In µm. */
export interface Errors {
  contour: number;
  p99: number;
  ringing: number;
}

interface Score extends Errors {
  /** The integral of squared nozzle acceleration while no filament is laid, in m²/s³. */
  travelEffort: number;
}

/** Error is ringing where the sliced motion has no acceleration for this long either way. */
const CALM_SECONDS = 0.02;
/** In mm/s². Above the wobble that rounded coordinates give a straight line. */
const CALM_ACCEL = 10;

/** In mm/s². */
function accelAt({ x, y }: Track, k: number, stepSeconds: number): number {
  const bendX = x[k + 1] - 2 * x[k] + x[k - 1];
  const bendY = y[k + 1] - 2 * y[k] + y[k - 1];
  return Math.sqrt(bendX * bendX + bendY * bendY) / stepSeconds ** 2;
}

/** Flags the laid samples that lie on a flat wall of the sliced file. */
function calmSamples(
  profile: Profile,
  { sliced }: Piece,
  { samples, motion: { stepSeconds } }: TrialRun,
): Uint8Array {
  const motion = sampleMotion(sliced, stepSeconds, runInSeconds(profile));
  const count = motion.x.length;
  const reach = Math.round(CALM_SECONDS / stepSeconds);
  const calm = new Uint8Array(count).fill(1);
  for (let k = 1; k < count - 1; k++)
    if (accelAt(motion, k, stepSeconds) > CALM_ACCEL) calm.fill(0, Math.max(k - reach + 1, 0), k + reach);
  let k = 0;
  return new Uint8Array(samples.length).map((_, n) => {
    const place = samples[n].move + samples[n].progress;
    while (k < count - 1 && motion.moveIndex[k] + motion.progress[k] < place - 1e-9) k++;
    return calm[k];
  });
}

function travelEffort({ motion, samples }: TrialRun, nozzle: Track): number {
  let [effort, n] = [0, 0];
  for (let k = motion.first; k < motion.end; k++) {
    if (n < samples.length && samples[n].sample === k) n++;
    else effort += (accelAt(nozzle, k, motion.stepSeconds) / 1000) ** 2 * motion.stepSeconds;
  }
  return effort;
}

/** One score for each factor on the machine's frequencies. */
export function score(
  profile: Profile,
  pieces: readonly Piece[],
  treatment: Treatment,
  factors: readonly number[],
): Score[] {
  const sums = factors.map(() => ({ all: new ErrorTally(), calm: new ErrorTally(), effort: 0 }));
  for (const piece of pieces) {
    const run = new TrialRun(profile, piece, treatment);
    const calm = calmSamples(profile, piece, run);
    sums.forEach((sum, i) => {
      const { nozzle, errors } = run.simulate(factors[i]);
      sum.all.add(run.samples, errors);
      sum.calm.add(run.samples, errors, calm);
      sum.effort += travelEffort(run, nozzle);
    });
  }
  return sums.map(({ all, calm, effort }) => ({
    contour: all.rms(),
    p99: all.percentile(99),
    ringing: calm.rms(),
    travelEffort: effort,
  }));
}

/** Each figure at its own worst. */
export function worstOf(scores: readonly Errors[]): Errors {
  const worst = (figure: keyof Errors): number => Math.max(...scores.map((errors) => errors[figure]));
  return { contour: worst('contour'), p99: worst('p99'), ringing: worst('ringing') };
}
