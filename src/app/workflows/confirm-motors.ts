// Finds what a printer's motors can do, by running compensated motion ever harder and counting steps.
import { type Effort, covers, effortAlong } from '../../calibrate/checks/commanded-motion.js';
import { SLIP_STEPS, StepAudit } from '../../calibrate/checks/lost-steps.js';
import {
  type DriveResult,
  MARGIN,
  climb,
  confirmedLimits,
  drivesOf,
  accelLevels,
  strokePath,
  strokeReach,
} from '../../calibrate/checks/motor-ladder.js';
import { type Point, asCompensated } from '../../calibrate/checks/test-path.js';
import { requireIdle, withConnection } from '../../host/connect.js';
import { readPrinterSettings } from '../../host/printer-settings.js';
import type { Printer } from '../../host/printer.js';
import { readConfigSettings } from '../../host/status.js';
import { StepCounter, homesWithoutSensors, isFlat } from '../../host/step-counts.js';
import { MODES, type TestHead, withTestHead } from '../../host/test-head.js';
import { findTestArea } from '../../host/test-site.js';
import type { Profile } from '../../profile/schema.js';
import { type AskingHooks, requireYes } from './hooks.js';

export interface MotorsOptions {
  /** The first and the last acceleration to try, in mm/s². */
  from?: number;
  to?: number;
  /** In mm/s. By default the profile's `motors.max_velocity`, or else the printer's `max_velocity`. */
  speed?: number;
}

export interface MotorsResult {
  /** Plain text for the owner. */
  summary: string;
  /** For `saveToProfile`. Missing if nothing could be confirmed. */
  changes?: Pick<Profile, 'motors'>;
  drives: DriveResult[];
}

const TESTABLE_KINEMATICS = /cartesian|corex[yz]|^delta$/;

async function runStroke(
  head: TestHead,
  profile: Profile,
  direction: Point,
  motorLimits: Effort,
): Promise<Effort> {
  const motors = { max_velocity: motorLimits.speed, max_accel: motorLimits.accel };
  const path = strokePath(direction, head.area.limits.reach, motorLimits);
  const { script, lengthMm } = await asCompensated(path, head.centre, { ...profile, motors });
  await head.beginRecording();
  const running = head.run(`${MODES}\n${script}\nM400`);
  head.mayBeLost = true;
  await running;
  return effortAlong(await head.recorder.motion(covers(lengthMm)), direction);
}

function describeDrive({ axis, passed, ending, lastAccel, lostSteps }: DriveResult): string {
  const clean = passed && `lost no step at ${Math.round(passed.accel)} mm/s²`;
  const slip = `lost ${Math.round(lostSteps)} full steps at ${lastAccel} mm/s²`;
  const outcomes = {
    slipped: clean ? `${clean}, and ${slip}.` : `${slip}, the first that was tried.`,
    'held back': `${clean}. Klipper gave no more when asked for ${lastAccel}: look for a limit on one axis, or a quiet mode.`,
    top: `${clean}, the most that was tried.`,
  };
  return `${axis?.toUpperCase() ?? 'The motors'} ${outcomes[ending]}`;
}

function conclusion(
  limits: Profile['motors'],
  drives: readonly DriveResult[],
  { speed, accel: ownAccel }: Effort,
): string[] {
  if (!limits) {
    const lower = Math.round(drives[0].lastAccel / 2);
    return [
      `Nothing is confirmed, and prints that run this hard at ${speed} mm/s may shift. Check the belts and the motor ` +
        `currents, or run "unring motors --from ${lower}", perhaps with a lower --speed.`,
    ];
  }
  const { max_x_accel: x, max_y_accel: y, max_accel: accel = 0, max_velocity: velocity } = limits;
  return [
    `With ${Math.round(100 * (1 - MARGIN))}% in hand, the motors' limit is ` +
      `${x ? `${x} mm/s² on X and ${y} on Y` : `${accel} mm/s²`}, at up to ${velocity} mm/s.`,
    ...(velocity === speed
      ? []
      : [`The strokes did not reach ${speed} mm/s, so that speed is not confirmed.`]),
    ...(Math.min(x ?? accel, y ?? accel) < ownAccel
      ? [`That is below your max_accel of ${ownAccel}. Prints that ask for more will be held to it.`]
      : []),
    'A hot printer or a heavy print has less in hand. If a layer ever shifts, lower "motors" in the profile.',
  ];
}

/** Asks before anything moves. It needs no accelerometer, and does not write the profile. */
export function confirmMotors(
  printer: Printer,
  profile: Profile,
  hooks: AskingHooks,
  options: MotorsOptions = {},
): Promise<MotorsResult> {
  return withConnection(printer, async (socket) => {
    await requireIdle(socket);
    const config = await readConfigSettings(socket);
    const settings = await readPrinterSettings(socket);
    const { kinematics, max_velocity: ownSpeed, max_accel: ownAccel } = settings.sections.printer;
    if (!TESTABLE_KINEMATICS.test(kinematics))
      throw printer.error(
        `the motors of ${kinematics} kinematics cannot be tested. Set "motors" in the profile.`,
      );
    const known = profile.example ? undefined : profile.motors;
    const speed = options.speed ?? known?.max_velocity ?? ownSpeed;
    const levels = accelLevels({ printer: settings.sections.printer, motors: known }, { ...options, speed });
    const motors = { max_velocity: speed, max_accel: levels[0] };
    const area = await findTestArea(socket, settings, {
      motors,
      reachFor: strokeReach,
      mayStrayInZ: !isFlat(kinematics),
    });
    const [x, y, z] = area.point;
    const plan =
      `${printer.subject} will home many times. In between it will dash to and fro within ` +
      `${Math.round(area.limits.reach)} mm of X${x} Y${y} Z${z} at up to ${speed} mm/s, in up to ${levels.length} steps from ` +
      `${levels[0]} to ${levels.at(-1)} mm/s², until a motor slips. A slip is loud. Stay beside the printer.`;
    await requireYes(hooks, 'Is the bed clear, and is every cable free to follow?', plan);

    const drives = await withTestHead(socket, area, { ...hooks, mayLoseSteps: true }, async (head) => {
      hooks.onActivity?.('Homing, to see how well it repeats');
      const counter = await StepCounter.start(head, config);
      const audit = await StepAudit.start(() => counter.homeAndCount(), homesWithoutSensors(config));
      const results = await climb(drivesOf(kinematics), levels, {
        findLosses: (watched) => audit.findLosses(watched),
        run: (direction, accel) => runStroke(head, profile, direction, { speed, accel }),
        onLevel(accel, fraction) {
          hooks.onActivity?.(`Trying ${accel} mm/s²`);
          hooks.onProgress?.(fraction, 'Testing the motors');
        },
      });
      if (audit.toleranceSteps >= SLIP_STEPS - 1)
        hooks.onWarning?.(
          `Homing scatters, so a loss of up to ${Math.ceil(audit.toleranceSteps)} full steps could go unseen. Watch the first prints.`,
        );
      return results;
    });
    const limits = confirmedLimits(drives, speed);
    const summary = [
      ...drives.filter(({ passed, lostSteps }) => passed || lostSteps).map(describeDrive),
      ...conclusion(limits, drives, { speed, accel: ownAccel }),
    ].join('\n');
    // A servo's constants stay. Old figures for single axes do not.
    return { summary, drives, changes: limits && { motors: { ...limits, x: known?.x, y: known?.y } } };
  });
}
