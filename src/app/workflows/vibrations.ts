// Measures belt ripple, on the printer or from a Shake&Tune vibration profile, and saves its sources in the profile.
import {
  type WallSpeeds,
  describeSpeeds,
  isPoorRippleFit,
  ripplePlot,
  wallSpeeds,
} from '../../advice/quiet-speeds.js';
import { namingCapture } from '../../calibrate/captures/capture.js';
import { covers } from '../../calibrate/checks/commanded-motion.js';
import { asSliced } from '../../calibrate/checks/test-path.js';
import { type RippleFit, areDiagonal, fitRipple } from '../../calibrate/vibrations/fit-ripple.js';
import { readVibrationProfile } from '../../calibrate/vibrations/shaketune-profile.js';
import {
  COREXY_HEADINGS,
  MOST_ACCEL,
  MOST_REACH,
  MOST_SPEED,
  REST_SECONDS,
  runPath,
  splitRuns,
  testSpeeds,
} from '../../calibrate/vibrations/speed-test.js';
import { type SpeedRun, steadyStrokes } from '../../calibrate/vibrations/steady-strokes.js';
import { UnringError } from '../../core/errors.js';
import { magnitude } from '../../core/math/complex.js';
import { poles } from '../../core/model/axis-model.js';
import { sum } from '../../core/math/statistics.js';
import { machineModelAt } from '../../core/model/machine-model.js';
import { writeFileAtomically } from '../../files/atomic-write.js';
import { checkOutputs } from '../../files/check-outputs.js';
import { requireIdle, withConnection } from '../../host/connect.js';
import { readPrinterSettings } from '../../host/printer-settings.js';
import type { Printer } from '../../host/printer.js';
import type { PrinterSocket } from '../../host/socket.js';
import { MODES, type TestHead, withTestHead } from '../../host/test-head.js';
import { findTestArea, findTestSite } from '../../host/test-site.js';
import { parseProfile } from '../../profile/load.js';
import type { Profile } from '../../profile/schema.js';
import { type AskingHooks, type Hooks, requireYes } from './hooks.js';
import { saveToProfile } from './save-to-profile.js';
import { existingProfile } from './tune/profile-files.js';

/** Plain data, which can pass between threads. */
export interface VibrationResult extends Omit<RippleFit, 'machine'> {
  speeds: WallSpeeds;
  /** Paragraphs for the owner, which name no command. */
  text: string[];
  /** An SVG image. */
  plot: string;
  written: string[];
}

/** In mm. Shake&Tune's tests run at this height too. */
const HEIGHT = 20;
const REST = `G4 P${1000 * REST_SECONDS}`;

export const ripplePlotPath = (profilePath: string): string =>
  `${profilePath.replace(/\.json$/i, '')}.ripple.svg`;
export const canMeasureRipple = (kinematics: string): boolean => /cartesian|corex[yz]/.test(kinematics);
const isCoreXY = (kinematics: string): boolean => kinematics.includes('corexy');

/** The profile, if there is one yet. Refuses what could not be saved, before any work. */
function openToSave(profilePath: string, inputs: string[] = []): Profile | undefined {
  checkOutputs({ inputs, savedProfile: profilePath, outputs: [ripplePlotPath(profilePath)] });
  const document = existingProfile(profilePath);
  return document && parseProfile(document);
}

async function fitAndSave(
  { runs, source }: { runs: readonly SpeedRun[]; source: string },
  profilePath: string,
  profile: Profile | undefined,
  { onWarning }: Hooks,
): Promise<VibrationResult> {
  const strokes = steadyStrokes(runs);
  const fit = namingCapture(source, () => fitRipple(strokes, profile && machineModelAt(profile, HEIGHT)));
  for (const degrees of new Set(runs.map((run) => run.degrees)))
    if (!strokes.some((stroke) => stroke.degrees === degrees))
      onWarning?.(
        `The accelerometer did not move with the strokes at ${degrees}°, so their ripple is unknown and counts as none.`,
      );
  const speeds = wallSpeeds(fit);
  const { sources, points, heldOut } = fit;
  const result = {
    sources,
    points,
    heldOut,
    speeds,
    plot: ripplePlot(fit, speeds),
    written: [ripplePlotPath(profilePath)],
  };
  await writeFileAtomically(result.written[0], result.plot);
  const text = describeSpeeds(fit, speeds);
  if (!profile)
    return {
      ...result,
      text: [
        ...text,
        'The printer has no profile yet, so these speeds are only for your slicer. Measure its resonances, and then fit this again.',
      ],
    };
  if (isPoorRippleFit(fit)) {
    const { machine } = fitRipple(strokes);
    const [x, y] = [machine.x, machine.y].map((model) =>
      Math.round(magnitude(poles(model)[0]) / (2 * Math.PI)),
    );
    onWarning?.(
      `The profile's resonances explain little of this ripple, which points to about ${x} Hz on X and ${y} Hz on Y, so walls may be kept off the wrong speeds. ` +
        'Trust the measured speeds over the fit. Measure the resonances again, and then the ripple.',
    );
  }
  await saveToProfile(profilePath, { belt_ripple: sources.length ? sources : undefined });
  if (sources.length && profile.avoid_ripple !== false)
    text.push('Unring will now keep visible walls off the worst speeds.');
  return { ...result, text, written: [profilePath, ...result.written] };
}

export interface VibrationSource {
  path: string;
  /** What its owner calls it. */
  name?: string;
}

/** With no profile at `profilePath`, only the plot is saved. */
export async function fitVibrationProfile(
  { path, name = path, profilePath }: VibrationSource & { profilePath: string },
  hooks: Hooks,
): Promise<VibrationResult> {
  const profile = openToSave(profilePath, [path]);
  hooks.onActivity?.('Reading the vibration profile');
  const runs = readVibrationProfile(path, name);
  const kinematics = profile?.printer.kinematics;
  if (
    kinematics &&
    runs.length &&
    (!canMeasureRipple(kinematics) || isCoreXY(kinematics) !== areDiagonal(runs))
  )
    throw new UnringError(
      `${name} was recorded on ${areDiagonal(runs) ? 'a CoreXY' : 'a Cartesian printer'}, and the profile's kinematics are ${kinematics}. Give this printer's own.`,
    );
  return fitAndSave({ runs, source: name }, profilePath, profile, hooks);
}

/** A run is one request, from rest to rest, so a slow network can delay it but not change it. */
async function recordHeading(
  head: TestHead,
  degrees: number,
  speeds: readonly number[],
  onRun: () => void,
): Promise<SpeedRun[]> {
  const { limits } = head.area;
  const codes = speeds.map((speed) => asSliced(runPath(degrees, speed, limits), head.centre));
  await head.travel(codes[0].start);
  // The owner's shaper keeps each start from ringing. It does nothing to the teeth, which act after it.
  await head.run(`${head.scripts.shaped}\nSET_VELOCITY_LIMIT VELOCITY=${limits.velocity}\nM400`);
  await head.beginRecording();
  for (const { script } of codes) {
    await head.run(`${MODES}\n${REST}\n${script}`);
    onRun();
  }
  await head.run(`${REST}\nM400`);
  const lengthMm = sum(codes.map((code) => code.lengthMm));
  return splitRuns(await head.recorder.finish(covers(lengthMm), REST_SECONDS / 2), degrees);
}

async function recordRuns(
  socket: PrinterSocket,
  motors: Profile['motors'],
  hooks: AskingHooks,
): Promise<SpeedRun[]> {
  const { printer } = socket;
  await requireIdle(socket);
  const settings = await readPrinterSettings(socket);
  const { kinematics, max_velocity: ownSpeed, max_accel: ownAccel } = settings.sections.printer;
  if (!canMeasureRipple(kinematics))
    throw printer.error(`belt ripple cannot be measured with ${kinematics} kinematics. Leave this step out.`);
  const [x, y] = await Promise.all(
    (['x', 'y'] as const).map((axis) => findTestSite(socket, settings, { axis, motors })),
  );
  const area = await findTestArea(socket, settings, {
    near: settings.sweep.probePoint,
    motors,
    reachFor: (travel) => Math.min(MOST_REACH, travel / 3),
  });
  const limits = {
    reach: area.limits.reach,
    velocity: Math.min(MOST_SPEED, ownSpeed, motors?.max_velocity ?? Infinity),
    accel: Math.min(MOST_ACCEL, ownAccel, x.limits.accel, y.limits.accel),
  };
  const parts = isCoreXY(kinematics)
    ? [{ ...x, headings: COREXY_HEADINGS }]
    : [
        { ...x, headings: [0] },
        { ...y, headings: [90] },
      ];
  const count = parts.flatMap(({ headings }) => headings).length;
  const speeds = testSpeeds(limits, count);
  if (!speeds.length)
    throw printer.error(
      'its limits or its travel allow no steady stroke that is fast enough for this test. Leave this step out.',
    );
  // Where the bed may move in Y, one accelerometer has to serve in two places.
  const mustMove = parts.length > 1 && x.sensor === y.sensor;
  const [atX, atY, atZ] = area.point;
  await requireYes(
    hooks,
    `Is the bed clear, every cable free to follow, and the accelerometer fixed ${mustMove ? 'on the part that moves in X' : 'in place'}?`,
    `${printer.subject} will home if it needs to, and run to and fro within ${Math.ceil(limits.reach)} mm of X${atX} Y${atY} Z${atZ}, ` +
      `at ${speeds[0]} to ${speeds.at(-1)} mm/s, for a little over two minutes. That finds the speeds at which its belts make walls ripple.`,
  );
  const label = 'Running strokes at steady speeds';
  const runs: SpeedRun[] = [];
  let done = 0;
  const onRun = (): void => hooks.onProgress?.(++done / count / speeds.length, label);
  for (const { axis, sensor, headings } of parts) {
    if (mustMove && axis === 'y')
      await requireYes(hooks, 'Is the accelerometer on the part that moves in Y?');
    hooks.onActivity?.(label);
    await withTestHead(socket, { ...area, limits, sensor }, hooks, async (head) => {
      for (const degrees of headings) runs.push(...(await recordHeading(head, degrees, speeds, onRun)));
    });
  }
  return runs;
}

/** Asks before anything moves. */
export async function measureVibrations(
  printer: Printer,
  profilePath: string,
  hooks: AskingHooks,
): Promise<VibrationResult> {
  const profile = openToSave(profilePath);
  // An example's motors are another printer's.
  const motors = profile?.example ? undefined : profile?.motors;
  const runs = await withConnection(printer, (socket) => recordRuns(socket, motors, hooks));
  return fitAndSave({ runs, source: 'The recording' }, profilePath, profile, hooks);
}
