// Live tuning: reads a running printer's settings, sweeps it, fits the sweeps, and refines the fit if asked to.
import { UnringError, UsageError } from '../../../core/errors.js';
import { requireIdle, requireReady } from '../../../host/connect.js';
import { readPrinterSettings } from '../../../host/printer-settings.js';
import type { PrinterSocket } from '../../../host/socket.js';
import { tryMacros } from '../../../host/try-macros.js';
import { motorWarnings } from '../../../klipper/config/motor-notes.js';
import type { ProfileDocument } from '../../../profile/schema.js';
import type { SweepPlan } from '../../../calibrate/live/test-motion.js';
import type { AskingHooks } from '../hooks.js';
import { LiveSession } from '../live-session.js';
import { offerBedSweeps } from './bed-sweeps.js';
import { checkCanSave, existingProfile } from './profile-files.js';
import { type AxisRefinement, refineProfile } from './refine-profile.js';
import { chooseSweep, describeSweep, runSweeps } from './sweeps.js';
import { type TuneRequest, type TuneResult, tuneProfile } from './tune-profile.js';
import { tuningVerdict } from './verdict.js';

/** Given `captures`, the printer only supplies its settings. Otherwise `heights` says where to sweep. */
export interface LiveTuneRequest extends Omit<TuneRequest, 'settings'> {
  /** Where the sweeps are saved. */
  captureFolder: string;
  /** Keeps the profile's models: they are refined, or else only the printer's settings are read again. */
  noSweep?: boolean;
  /** Improves the models by repeating a test move. */
  refine?: boolean;
}

export interface LiveTuneResult extends TuneResult {
  refinements: AxisRefinement[];
}

const WEAK_ACCEL_PER_HZ = 20;

/** Fitting the saved files, not the samples in memory, gives the result that they will give again later. */
async function tuneFromSweeps(
  session: LiveSession,
  plan: SweepPlan,
  { captureFolder, output, existing, motors, bedCaptures = [] }: LiveTuneRequest,
): Promise<TuneResult> {
  const captures = await runSweeps(session, plan, captureFolder);
  const settings = { ...session.settings, sweep: { ...session.settings.sweep, ...plan } };
  const request = { captures, bedCaptures, settings, output, existing, motors };
  const first = await tuneProfile(request, session.hooks);
  const more = await offerBedSweeps(session, first.tuning, plan, captureFolder);
  if (!more.length) return first;
  // The profile is already saved, and a sensor that was left on the wrong part should not end the run.
  const again = { ...request, existing: first.profile, bedCaptures: [...bedCaptures, ...more] };
  return tuneProfile(again, session.hooks).catch((error: unknown) => {
    if (!(error instanceof UnringError)) throw error;
    session.hooks.onWarning?.(`${error.message} The profile does without it.`);
    return first;
  });
}

/** A warning that is given before the motion, or with the first fit, is not given again. */
function warningOnce(hooks: AskingHooks): AskingHooks {
  const given = new Set<string>();
  const onWarning = (message: string): void => {
    if (!given.has(message)) hooks.onWarning?.(message);
    given.add(message);
  };
  return { ...hooks, onWarning };
}

function unmeasured(profile: ProfileDocument | undefined): TuneResult {
  if (!profile) throw new UsageError('There is no profile to refine. Leave out --no-sweep.');
  return { profile, tuning: { models: [], coupling: {}, warnings: [] }, notes: [], verdict: [], written: [] };
}

/** Asks before anything moves. */
export async function tunePrinter(
  socket: PrinterSocket,
  request: LiveTuneRequest,
  callersHooks: AskingHooks,
): Promise<LiveTuneResult> {
  const { captures = [], noSweep, refine, axis, heights, output } = request;
  const hooks = warningOnce(callersHooks);
  checkCanSave(output);
  const existing = request.existing ?? existingProfile(output);
  const sweeps = !noSweep && !captures.length;
  let result = noSweep && refine ? unmeasured(existing) : undefined;
  await (sweeps || refine ? requireIdle : requireReady)(socket);
  const settings = await readPrinterSettings(socket);
  for (const macro of await tryMacros(socket, settings))
    hooks.onNote?.(`Your ${macro} macro was called to see which limits it sets. Your own limits are back.`);
  if (!sweeps) result ??= await tuneProfile({ ...request, settings }, hooks);
  if (result && !refine) return { ...result, refinements: [] };

  const known = existing?.example ? undefined : existing?.motors;
  const motors = {
    max_x_accel: known?.max_x_accel,
    max_y_accel: known?.max_y_accel,
    max_velocity: request.motors?.max_velocity ?? known?.max_velocity,
    max_accel: request.motors?.max_accel ?? known?.max_accel,
  };
  for (const warning of motorWarnings({ motors, printer: settings.sections.printer }))
    hooks.onWarning?.(warning);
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
  return { ...result, ...refined, verdict: tuningVerdict(refined.profile, result.tuning.models) };
}
