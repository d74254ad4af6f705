// Homes a printer and reads how many steps each motor has been sent since Klipper started.
import type { StepCounts } from '../measuring/lost-steps.js';
import type { MotionPhase } from '../tuning/live/test-motion.js';
import { type Status, captureConsole } from './status.js';
import type { TestHead } from './test-head.js';

/** Where X and Y have motors of their own, Z need not be homed again. */
const FLAT_KINEMATICS = /^(limited_|hybrid_)?corexy$|^(limited_)?cartesian$/;
/** A driver keeps its stall flag for up to two seconds. */
const SENSORLESS_REST = 'G4 P2000';

export const homesWithoutSensors = (config: Status): boolean =>
  Object.values(config).some((section) => /^\W*tmc\w+:virtual_endstop/i.test(String(section?.endstop_pin)));

const movesBothAxes = (phases: readonly MotionPhase[]): boolean =>
  [0, 1].every((axis) => phases.some(([, , , , , direction]) => direction[axis]));

/** The counts are read at the test point, so it does not matter where a homing macro leaves the head. */
export async function homeAndCount(head: TestHead, config: Status): Promise<StepCounts> {
  const { socket, scripts, area } = head;
  const isFlat = FLAT_KINEMATICS.test(String(config.printer?.kinematics));
  await head.beginRecording();
  // Homing is tuned for the owner's own limits, above all where it is sensorless.
  const rest = homesWithoutSensors(config) ? [SENSORLESS_REST] : [];
  await head.run([scripts.found, ...rest, isFlat ? 'G28 X Y' : 'G28', 'M400'].join('\n'));
  // A macro that skips homing would make every run look clean.
  await head.recorder.motion(
    area.isDelta ? () => true : movesBothAxes,
    'G28 did not move X and Y, so lost steps cannot be seen. Make it home them even when they are homed.',
  );
  head.mayBeLost = false;
  await head.goToCentre();

  const report = (await captureConsole(socket, 'GET_POSITION')).join('\n');
  const listed = /^\W*mcu: (.*)/m.exec(report)?.[1] ?? '';
  const counts = [...listed.matchAll(/(\w[^:]*):(-?\d+)/g)]
    .filter(([, stepper]) => !isFlat || /^stepper_[xy]/.test(stepper))
    .map(
      ([, stepper, count]) =>
        [stepper, Number(count) / Number(config[stepper.toLowerCase()]?.microsteps)] as const,
    );
  if (counts.length >= 2 && counts.every(([, steps]) => Number.isFinite(steps)))
    return Object.fromEntries(counts);
  throw socket.printer.error(
    'its step counts cannot be read. Check that GET_POSITION lists them, and that each stepper has "microsteps".',
  );
}
