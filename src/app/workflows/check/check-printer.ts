// Measures, on the printer, what Unring gains over the owner's shaper and how far the axes have drifted.
import { measureDrift } from '../../../calibrate/checks/axis-drift.js';
import { compareVibration, lapPath, vibrationOf } from '../../../calibrate/checks/cross-vibration.js';
import { type AxesUpdate, correctionFor, withCorrection } from '../../../calibrate/checks/update-axes.js';
import { requireIdle, withConnection } from '../../../host/connect.js';
import { checkLiveSettings, readLiveShaperSection } from '../../../host/live-settings.js';
import { readPrinterSettings } from '../../../host/printer-settings.js';
import type { Printer } from '../../../host/printer.js';
import type { PrinterSocket } from '../../../host/socket.js';
import type { TestSite } from '../../../host/test-site.js';
import { machineModelAt } from '../../../core/model/machine-model.js';
import type { Profile } from '../../../profile/schema.js';
import { hasShaper } from '../../../core/model/own-shaper.js';
import { checkPlot } from '../../../advice/report/check-charts.js';
import { ROUTES } from '../../../advice/report/wording.js';
import { AXIS_NAMES, CaptureError } from '../../../calibrate/captures/capture.js';
import { type SweepPlan, sweepMotion } from '../../../calibrate/live/test-motion.js';
import { checkRecording } from '../../../calibrate/sweeps/recording-faults.js';
import type { AskingHooks } from '../hooks.js';
import { LiveSession } from '../live-session.js';
import { chooseSweep, describeSweep } from '../tune/sweeps.js';
import {
  type FrictionFinding,
  type FrictionFindings,
  type SweptAxis,
  checkFriction,
  confirmAtCorners,
  sensorsOf,
  withFindings,
} from './check-friction.js';
import { type SharedResult, sharedResult } from './shared-result.js';
import { type CheckFindings, describeCheck } from './check-summary.js';
import { type LapResults, type Route, runLaps } from './run-laps.js';

export interface CheckOptions {
  /** The sliced path's top speed and its acceleration. Neither passes the printer's limits. */
  speed?: number;
  accel?: number;
  /** Runs the reversals too. The laps then have the lost motion that is kept, so the caller must save it. */
  measuresFriction?: boolean;
}

export interface CheckResult extends CheckFindings {
  /** Plain text for the owner. */
  summary: string;
  /** An SVG image. */
  plot: string;
  shared: SharedResult;
  /** For `saveToProfile`: the corrected models. Missing if no axis can be corrected. */
  changes?: AxesUpdate & Pick<Profile, 'measured_on'>;
  /** The old models with only their lost motion changed, if it has. `changes` includes that. */
  frictionChanges?: Pick<Profile, 'axes'>;
}

const USUAL_PACE = { speed: 150, accel: 5000 };
/** Slow enough for any mode to build up. The strength stays that of tuning, since a stronger sweep lowers a peak. */
const SWEEP_SECONDS = 9;
const SWEEP_REST_SECONDS = 0.4;
/** With each route. They take about a second each. */
const LAPS_PER_AXIS = 7;

/** An axis that the sensor could not measure is left out, with a warning. */
async function sweepAxis(
  session: LiveSession,
  site: TestSite,
  plan: SweepPlan,
  profile: Profile,
): Promise<SweptAxis[]> {
  const { axis, point } = site;
  const name = axis.toUpperCase();
  const measurement = await session.withAxis(site, `Sweeping ${name}`, (measure, onProgress) =>
    measure(sweepMotion(plan), { restSeconds: SWEEP_REST_SECONDS, onProgress }),
  );
  const warn = (fault: string): void => session.hooks.onWarning?.(`${name}: the accelerometer ${fault}`);
  try {
    checkRecording(measurement.recording).forEach(warn);
    const written = profile.axes[axis];
    const model = machineModelAt(profile, point[2])[axis];
    const modes = 'modes' in written ? written.modes : undefined;
    return [{ site, drift: measureDrift(measurement, { axis, plan, model, modes }) }];
  } catch (error) {
    if (!(error instanceof CaptureError)) throw error;
    warn(error.message);
    return [];
  }
}

function corrections(
  profile: Profile,
  swept: readonly SweptAxis[],
): Pick<CheckResult, 'axes' | 'needsUpdate' | 'changes'> {
  let models: AxesUpdate = profile;
  const axes = swept.map(({ site: { axis }, drift }) => {
    const correction = correctionFor(profile, axis, drift);
    models = withCorrection(models, axis, drift, correction);
    return { axis, driftPercent: 100 * (drift.shift - 1), residual: drift.residual, correction };
  });
  const corrected = axes.filter(({ correction }) => correction !== 'none');
  // The date vouches for the whole profile.
  const date = corrected.length === 2 ? { measured_on: new Date().toISOString().slice(0, 10) } : {};
  return {
    axes,
    needsUpdate: corrected.some(
      ({ correction, driftPercent }) =>
        correction === 'refit' || Math.abs(driftPercent) > 50 * profile.uncertainty,
    ),
    changes: corrected.length ? { ...models, ...date } : undefined,
  };
}

function conclude(
  profile: Profile,
  swept: readonly SweptAxis[],
  laps: readonly LapResults[],
  friction: FrictionFindings,
  pace: { speed: number; accel: number },
): Omit<CheckResult, 'shared'> {
  const traces = (route: Route) => laps.flatMap((results) => results[route].traces);
  const vibration = { shaper: vibrationOf(traces('shaper')), unring: vibrationOf(traces('unring')) };
  const axes = withFindings(profile.axes, friction.axes);
  const isChanged = AXIS_NAMES.some((axis) => axes[axis].lost_motion !== profile.axes[axis].lost_motion);
  const corrected = corrections({ ...profile, axes }, swept);
  const isStale = friction.axes.some(({ measured, decision }) => !measured && decision !== 'kept');
  const findings = {
    verdict: compareVibration(vibration.shaper, vibration.unring),
    vibration,
    timeRatio: laps[0].unring.lapSeconds / laps[0].shaper.lapSeconds,
    ...corrected,
    needsUpdate: corrected.needsUpdate || isStale,
    friction,
    frictionChanges: isChanged ? { axes } : undefined,
  };
  const baseline = hasShaper(profile) ? ROUTES.shaper : ROUTES.none;
  const plot = checkPlot(
    [
      { name: baseline.name, look: ROUTES.shaper.look, traces: traces('shaper') },
      { name: 'Unring', look: ROUTES.gcode.look, traces: traces('unring') },
    ],
    swept.map(({ site: { axis, point }, drift: { points } }) => ({
      name: axis.toUpperCase(),
      points,
      model: machineModelAt(profile, point[2])[axis],
    })),
  );
  return { ...findings, plot, summary: describeCheck(findings, baseline.name, pace) };
}

async function check(
  socket: PrinterSocket,
  given: Profile,
  hooks: AskingHooks,
  options: CheckOptions,
): Promise<CheckResult> {
  await requireIdle(socket);
  const settings = await readPrinterSettings(socket);
  await checkLiveSettings(socket, given, hooks.onWarning);
  // An example's motors are another printer's.
  const motors = given.example ? undefined : given.motors;
  const profile = { ...given, motors, input_shaper: await readLiveShaperSection(socket) };
  const session = await LiveSession.open(socket, settings, { motors }, hooks);
  const { sites } = session;
  const { max_velocity: ownSpeed, max_accel: ownAccel } = settings.sections.printer;
  const pace = {
    speed: Math.min(options.speed ?? USUAL_PACE.speed, ownSpeed, motors?.max_velocity ?? Infinity),
    accel: Math.min(
      options.accel ?? Math.min(USUAL_PACE.accel, ownAccel),
      ...sites.map(({ limits }) => limits.accel),
    ),
  };
  const full = chooseSweep(session);
  const plan = { ...full, hzPerSecond: (full.endHz - full.startHz) / SWEEP_SECONDS };
  // On a delta, friction acts along the towers, which no figure for X or Y describes.
  const measures = !!options.measuresFriction && !sites[0].isDelta;
  const triesFriction = measures || AXIS_NAMES.some((axis) => profile.axes[axis].lost_motion);
  await session.askToMove([
    describeSweep(plan),
    ...(measures ? ['run to and fro to measure its friction'] : []),
    `run laps up to 26 mm across: under ${triesFriction ? 'two minutes' : 'a minute'} of motion in all`,
  ]);

  // One sensor on the toolhead feels both axes in the same laps, unless the bed may be what moves.
  const isOneSensor = !session.bedMayMove && sites[0].sensor === sites[1].sensor;
  const swept: SweptAxis[] = [];
  const laps: LapResults[] = [];
  let friction: FrictionFindings = { axes: [] };
  for (const group of isOneSensor ? [sites] : sites.map((site) => [site])) {
    const felt: SweptAxis[] = [];
    for (const site of group) felt.push(...(await sweepAxis(session, site, plan, profile)));
    if (!felt.length) continue;
    swept.push(...felt);
    const corrected = { ...profile, ...corrections(profile, felt).changes };
    const found = await checkFriction(session, felt, { profile: corrected, pace, measures });
    const job = {
      path: lapPath(pace.speed, pace.accel),
      laps: LAPS_PER_AXIS * group.length,
      sensors: sensorsOf(felt),
    };
    const lapsWith = (findings: readonly FrictionFinding[]): Promise<LapResults> =>
      session.withHead(group[0], 'Running laps, as sliced and compensated', (head, onProgress) =>
        runLaps(head, { ...profile, axes: withFindings(profile.axes, findings) }, { ...job, onProgress }),
      );
    const lapped = measures
      ? await confirmAtCorners(found.axes, lapsWith)
      : { findings: found.axes, results: await lapsWith([]) };
    friction = { axes: [...friction.axes, ...lapped.findings], along: found.along };
    laps.push(lapped.results);
  }
  if (!swept.length)
    throw socket.printer.error('its accelerometer measured neither axis. Check it with ACCELEROMETER_QUERY.');
  const result = conclude(profile, swept, laps, friction, pace);
  return { ...result, shared: sharedResult(profile, settings.sections, pace, result) };
}

export const checkPlotPath = (profilePath: string): string =>
  `${profilePath.replace(/\.json$/i, '')}.check.svg`;

/** Asks before anything moves. It does not write the profile. */
export function checkPrinter(
  printer: Printer,
  profile: Profile,
  hooks: AskingHooks,
  options: CheckOptions = {},
): Promise<CheckResult> {
  return withConnection(printer, (socket) => check(socket, profile, hooks, options));
}
