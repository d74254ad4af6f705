// Replays a print at other paces: how hard each route may accelerate before its error passes today's.
import type { PulseOptions } from '../../klipper/pulses/design.js';
import type { Limits } from '../../core/gcode/moves.js';
import type { Piece } from '../../core/simulate/sampling/piece.js';
import type { Profile } from '../../profile/schema.js';
import type { ProcessOptions } from '../../core/contract.js';
import {
  type PieceDraft,
  timedPieces,
  type SampledRun,
  sampleAsWritten,
} from '../../core/simulate/sampling/print-sampler.js';
import { SpreadSample } from '../../core/simulate/sampling/spread-sample.js';
import { dryRun } from '../../core/pipeline.js';
import { replayPieces, withAccel } from './replay-pieces.js';
import { type ByRoute, type Route, pulseRoute, routeEntries } from './routes.js';
import { AS_MEASURED, scoreEdges } from '../../core/simulate/score.js';
import { ownShaping } from '../../core/simulate/nozzle.js';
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
const REPLAY_SECONDS = 10;
/** Tried in even ratios: this many steps from the motor limit down to today's acceleration, and then halvings. */
const [STEPS_ABOVE, HALVINGS] = [3, 4];

interface Replayed {
  accel: number;
  error: number;
  seconds: number;
}

/** The accelerations to try, from the highest down. */
function ladder(today: number, motorAccel: number): number[] {
  const above = Array.from(
    { length: STEPS_ABOVE },
    (_, i) => motorAccel * (today / motorAccel) ** (i / STEPS_ABOVE),
  );
  const below = Array.from({ length: HALVINGS + 1 }, (_, i) => Math.min(today, motorAccel) / 2 ** i);
  return motorAccel > today ? [...above, ...below] : below;
}

/** Steps down until the error is no more than today's, and interpolates between the last two steps. */
function search(tryAt: (accel: number) => Replayed, today: Replayed, motorAccel: number): AllowedAccel {
  const tried: Replayed[] = [];
  for (const accel of ladder(today.accel, motorAccel)) {
    tried.unshift(tryAt(accel));
    if (tried[0].error <= today.error) break;
  }
  const [last, before = last] = tried;
  const limit = last.error > today.error ? 'never' : last === before ? 'motors' : 'error';
  const way = limit === 'error' ? (today.error - last.error) / (before.error - last.error) : 0;
  const between = (key: keyof Replayed): number => last[key] + way * (before[key] - last[key]);
  return { accel: between('accel'), limit, timeRatio: between('seconds') / today.seconds };
}

function piecesToReplay({ drafts }: Study): Piece[] {
  const sample = new SpreadSample<PieceDraft>(REPLAY_SECONDS);
  drafts.forEach((draft, i) => sample.offer(i, draft, draft.cost));
  return timedPieces(sample.items());
}

/** Replays some of the print at each acceleration tried, processing it and designing its pulses anew. */
export function allowedAccels(
  study: Study,
  routes: ByRoute<Route>,
  options: ProcessOptions,
  { maxPulses }: PulseOptions,
): Record<string, AllowedAccel> {
  const { profile } = options;
  const plainly = { ...options, sampleSeconds: Infinity };
  const replayed = piecesToReplay(study);
  const { printAccel, maxAccel } = study.totals.sliced;
  const motorAccel = profile.motors?.max_accel ?? Math.max(profile.printer.max_accel, maxAccel);
  /** The routes that print the sliced file share these. */
  const slicedReplays = new Map<number, SampledRun>();

  function tryRoute(designed: Route, accel: number): Replayed {
    const scaled = (old: number): number => Math.min((old * accel) / printAccel, Math.max(motorAccel, old));
    const route =
      designed === routes.pulses
        ? pulseRoute(profile, { maxPulses, printAccel: scaled(maxAccel) }, true)
        : designed;
    let replay = route.file === 'sliced' && slicedReplays.get(accel);
    if (!replay) {
      const sliced = replayPieces(replayed, (limits) => withAccel(limits, scaled(limits.accel)));
      replay = route.file === 'sent' ? dryRun(sliced, plainly) : sampleAsWritten(plainly, sliced);
      if (route.file === 'sliced') slicedReplays.set(accel, replay);
    }
    const [{ worst }] = scoreEdges(profile, replay.pieces, [route]);
    return { accel, error: worst.edge, seconds: replay.seconds.sent };
  }

  const today = tryRoute(routes.shaper, printAccel);
  const allowed: Record<string, AllowedAccel> = {};
  for (const [key, route] of routeEntries(routes)) {
    allowed[key] =
      route === routes.shaper && motorAccel >= printAccel
        ? { accel: printAccel, limit: 'error', timeRatio: 1 }
        : search((accel) => tryRoute(route, accel), today, motorAccel);
  }
  return allowed;
}

/** The factor by which the printer's own shaper's edge error would grow, with every line at this pace or its own. */
export function shaperErrorGrowth(
  profile: Profile,
  study: Study,
  pace: { accel: number; cornerVelocity: number },
): number {
  const replayed = piecesToReplay(study);
  const raised = (limits: Limits): Limits => {
    const accel = Math.max(limits.accel, pace.accel);
    const squareCornerVelocity = Math.max(limits.squareCornerVelocity, pace.cornerVelocity);
    return { ...limits, accel, accelToDecel: accel, minimumCruiseRatio: 0, squareCornerVelocity };
  };
  const [before, after] = [(limits: Limits) => limits, raised].map((newLimits) => {
    const { pieces } = sampleAsWritten(
      { profile, sampleSeconds: Infinity },
      replayPieces(replayed, newLimits),
    );
    const shaper = { file: 'sliced', shaping: ownShaping(profile) } as const;
    return scoreEdges(profile, pieces, [shaper], [AS_MEASURED])[0].nominal.edge;
  });
  return before ? after / before : 1;
}
