// Live tuning: reads a running printer's settings, sweeps it, fits the sweeps, and refines the fit if asked to.
import { UsageError } from '../../errors.js';
import { requireIdle, requireReady } from '../../moonraker/connect.js';
import type { PrinterSocket } from '../../moonraker/socket.js';
import type { ProfileDocument } from '../../profile/schema.js';
import type { SweepPlan } from '../../tuning/live/test-motion.js';
import type { AskingHooks } from '../hooks.js';
import { LiveSession, readLiveSettings } from '../live-session.js';
import { tuningVerdict } from './advice.js';
import { existingProfile } from './profile-files.js';
import { type AxisRefinement, refineProfile } from './refine-profile.js';
import { chooseSweep, describeSweep, runSweeps } from './sweeps.js';
import { type TuneRequest, type TuneResult, tuneProfile } from './tune-profile.js';

/** Given `captures`, the printer only supplies its settings. Otherwise `heights` says where to sweep. */
export interface LiveTuneRequest extends Omit<TuneRequest, 'settings'> {
  /** Where the sweeps are saved. */
  captureFolder: string;
  /** Improves the model by repeating a test move: after the fit, or `only` that, from the existing profile. */
  refine?: boolean | 'only';
}

export interface LiveTuneResult extends TuneResult {
  refinements: AxisRefinement[];
}

const WEAK_ACCEL_PER_HZ = 20;

/** Fitting the saved files, not the samples in memory, gives the result that they will give again later. */
async function tuneFromSweeps(
  session: LiveSession,
  plan: SweepPlan,
  { captureFolder, output, existing, motors }: LiveTuneRequest,
): Promise<TuneResult> {
  const captures = await runSweeps(session, plan, captureFolder);
  const settings = { ...session.settings, sweep: { ...session.settings.sweep, ...plan } };
  return tuneProfile({ captures, settings, output, existing, motors }, session.hooks);
}

function unmeasured(profile: ProfileDocument | undefined): TuneResult {
  if (!profile) throw new UsageError('There is no profile to refine. Leave out --no-sweep.');
  return { profile, tuning: { models: [], coupling: {}, warnings: [] }, notes: [], verdict: [], written: [] };
}

/** Asks before anything moves. */
export async function tunePrinter(
  socket: PrinterSocket,
  request: LiveTuneRequest,
  hooks: AskingHooks,
): Promise<LiveTuneResult> {
  const { captures = [], refine, axis, heights, output } = request;
  const existing = request.existing ?? existingProfile(output);
  let result = refine === 'only' ? unmeasured(existing) : undefined;
  await (captures.length && !refine ? requireReady : requireIdle)(socket);
  const settings = await readLiveSettings(socket);
  if (captures.length) result = await tuneProfile({ ...request, settings }, hooks);
  if (result && !refine) return { ...result, refinements: [] };

  const known = existing?.example ? undefined : existing?.motors;
  const motors = {
    max_x_accel: known?.max_x_accel,
    max_y_accel: known?.max_y_accel,
    max_velocity: request.motors?.max_velocity ?? known?.max_velocity,
    max_accel: request.motors?.max_accel ?? known?.max_accel,
  };
  const session = await LiveSession.open(socket, settings, { axis, heights, motors }, hooks);
  const plan = chooseSweep(session, request.sweep);
  if (!result && plan.accelPerHz < WEAK_ACCEL_PER_HZ)
    hooks.onWarning?.(
      'This is a weak sweep. If the fit is poor and the motors can do more, raise --motor-accel.',
    );
  await session.askToMove([
    ...(result ? [] : [describeSweep(plan)]),
    ...(refine ? [`run to and fro within ${session.sites[0].limits.reach} mm, for about two minutes`] : []),
  ]);
  result ??= await tuneFromSweeps(session, plan, request);
  if (!refine) return { ...result, refinements: [] };

  if (result.written.length) hooks.onNote?.(`Saved ${output}, before refining.`);
  const refined = await refineProfile(session, result.profile, { highestHz: plan.endHz, output });
  return { ...result, ...refined, verdict: tuningVerdict(refined.profile) };
}
