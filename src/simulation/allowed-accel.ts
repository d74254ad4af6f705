// How hard each route may accelerate before its error passes the one that the user has today.
import type { PulseOptions } from '../pulses/design.js';
import type { ProcessOptions } from '../pipeline/contract.js';
import { type PieceDraft, timedPieces } from '../pipeline/sampling/print-sampler.js';
import { SpreadSample } from '../pipeline/sampling/spread-sample.js';
import { processText } from './compare.js';
import { sampleTexts } from './file-reading.js';
import { replayGcode } from './replay-gcode.js';
import { type ByRoute, type Route, pulseRoute, routeEntries } from './routes.js';
import { scoreEdges } from './score.js';
import type { Study } from './study-print.js';

export interface AllowedAccel {
  /** In mm/s²: the file's highest acceleration while it lays filament, with all the others in proportion. */
  accel: number;
  /**
   * - error: any more would give more error than today's.
   * - motors: the error is no higher, and the profile allows no more.
   * - never: the error is higher than today's even at this acceleration, the lowest that was tried.
   */
  limit: 'error' | 'motors' | 'never';
  /** The time that the replayed pieces then take, over their time today. */
  timeRatio: number;
}

/** In rough seconds of motion. */
const REPLAY_SECONDS = 15;
/** Tried in even ratios: this many steps from the ceiling down to today's acceleration, and then halvings. */
const [STEPS_ABOVE, HALVINGS] = [3, 4];

interface Outcome {
  accel: number;
  error: number;
  seconds: number;
}

/** The accelerations to try, from the highest down. */
function ladder(today: number, ceiling: number): number[] {
  const above = Array.from(
    { length: STEPS_ABOVE },
    (_, i) => ceiling * (today / ceiling) ** (i / STEPS_ABOVE),
  );
  const below = Array.from({ length: HALVINGS + 1 }, (_, i) => Math.min(today, ceiling) / 2 ** i);
  return ceiling > today ? [...above, ...below] : below;
}

/** Steps down until the error is no more than today's, and interpolates between the last two steps. */
async function search(
  tryAt: (accel: number) => Promise<Outcome>,
  today: Outcome,
  ceiling: number,
): Promise<AllowedAccel> {
  const tried: Outcome[] = [];
  for (const accel of ladder(today.accel, ceiling)) {
    tried.unshift(await tryAt(accel));
    if (tried[0].error <= today.error) break;
  }
  const [last, before = last] = tried;
  const limit = last.error > today.error ? 'never' : last === before ? 'motors' : 'error';
  const way = limit === 'error' ? (today.error - last.error) / (before.error - last.error) : 0;
  const between = (key: keyof Outcome): number => last[key] + way * (before[key] - last[key]);
  return { accel: between('accel'), limit, timeRatio: between('seconds') / today.seconds };
}

/** Replays some of the print at each acceleration tried, processing it and designing its pulses anew. */
export async function allowedAccels(
  { drafts, totals }: Study,
  routes: ByRoute<Route>,
  options: ProcessOptions,
  { maxPulses }: PulseOptions,
): Promise<Record<string, AllowedAccel>> {
  const { profile } = options;
  const quietly = { ...options, onProgress: undefined, onWarning: undefined };
  const sample = new SpreadSample<PieceDraft>(REPLAY_SECONDS);
  drafts.forEach((draft, i) => sample.offer(i, draft, draft.seconds));
  const replayed = [...timedPieces(sample.items())];
  const { printAccel, maxAccel } = totals.sliced;
  const ceiling = profile.motors?.max_accel ?? Math.max(profile.printer.max_accel, maxAccel);

  async function tryRoute(designed: Route, accel: number): Promise<Outcome> {
    const scaled = (old: number): number => Math.min((old * accel) / printAccel, Math.max(ceiling, old));
    const route =
      designed === routes.pulses
        ? pulseRoute(profile, { maxPulses, printAccel: scaled(maxAccel) }, true)
        : designed;
    const sliced = replayGcode(replayed, scaled);
    const sent = route.file === 'sent' ? await processText(sliced, quietly) : sliced;
    const { pieces, seconds } = sampleTexts(profile, sliced, sent, Infinity);
    const [{ worst }] = scoreEdges(profile, pieces, [route]);
    return { accel, error: worst.edge, seconds: seconds.sent };
  }

  const today = await tryRoute(routes.shaper, printAccel);
  const allowed: Record<string, AllowedAccel> = {};
  for (const [key, route] of routeEntries(routes))
    allowed[key] = await search((accel) => tryRoute(route, accel), today, ceiling);
  return allowed;
}
