// Homes a printer and reads how many steps each motor has been sent since Klipper started.
// Z is never trusted across a homing: the counts must show that it still means the same height.
import { z } from 'zod';
import { formatNumber } from '../core/gcode/format-number.js';
import type { StepCounts } from '../calibrate/checks/lost-steps.js';
import type { MotionPhase } from '../calibrate/live/test-motion.js';
import { type Status, captureConsole } from './status.js';
import type { TestHead } from './test-head.js';

const FLAT_KINEMATICS = /^(limited_|hybrid_)?corexy$|^(limited_)?cartesian$/;
/** A driver keeps its stall flag for up to two seconds. */
const SENSORLESS_REST = 'G4 P2000';
/** How far Z's zero may move: by rounding when Z is not homed, and by a probe's scatter and heat when it is. */
const [ROUNDING_MM, Z_HOMING_SCATTER_MM] = [0.05, 2];

const stepperSection = z.object({
  microsteps: z.number(),
  rotation_distance: z.number(),
  full_steps_per_rotation: z.number().default(200),
  gear_ratio: z.array(z.tuple([z.number(), z.number()])).nullish(),
});

interface MotorReading {
  stepper: string;
  fullSteps: number;
  /** Klipper's position for the motor, less the way that it has been sent. Only homing or the like changes it. */
  originMm: number;
}

/** Whether X and Y have motors of their own, so that a slip leaves Z alone. */
export const isFlat = (kinematics: unknown): boolean => FLAT_KINEMATICS.test(String(kinematics));

export const homesWithoutSensors = (config: Status): boolean =>
  Object.values(config).some((section) => /^\W*tmc\w+:virtual_endstop/i.test(String(section?.endstop_pin)));

const movesBothAxes = (phases: readonly MotionPhase[]): boolean =>
  [0, 1].every((axis) => phases.some(([, , , , , direction]) => direction[axis]));

/** Only a homing move is longer than its axis. Where Klipper lists one whole, it leaves out the moves just after it. */
const overshoots = ([, seconds, speed, , , direction]: MotionPhase, config: Status): boolean =>
  ['stepper_x', 'stepper_y', 'stepper_z'].some((name, axis) => {
    const { position_min: least = 0, position_max: most } = config[name] ?? {};
    return Math.abs(seconds * speed * direction[axis]) > Number(most) - Number(least);
  });

async function readMotors({ socket }: TestHead, config: Status): Promise<MotorReading[]> {
  const report = (await captureConsole(socket, 'GET_POSITION')).join('\n');
  const row = (title: string): Map<string, number> => {
    const listed = new RegExp(`^\\W*${title}: (.*)`, 'm').exec(report)?.[1] ?? '';
    return new Map(
      [...listed.matchAll(/(\w[^:]*):(-?[\d.]+)/g)].map(([, name, text]) => [name, Number(text)]),
    );
  };
  const [counts, positions] = [row('mcu'), row('stepper')];
  const readings = [...counts].flatMap(([stepper, count]) => {
    const section = stepperSection.safeParse(config[stepper.toLowerCase()]).data;
    const position = positions.get(stepper);
    if (!section || position === undefined) return [];
    const gearing = (section.gear_ratio ?? []).reduce(
      (ratio, [driven, driver]) => (ratio * driven) / driver,
      1,
    );
    const fullSteps = count / section.microsteps;
    const sentMm = (fullSteps * section.rotation_distance) / (section.full_steps_per_rotation * gearing);
    return [{ stepper, fullSteps, originMm: position - sentMm }];
  });
  if (readings.length >= 3 && readings.length === counts.size) return readings;
  throw socket.printer.error(
    'its step counts cannot be read. Check that GET_POSITION lists them, and that each stepper has "microsteps" and "rotation_distance".',
  );
}

export class StepCounter {
  private readonly isFlat: boolean;
  private homesZ: boolean;

  private constructor(
    private readonly head: TestHead,
    private readonly config: Status,
    /** From when Z was last known to be true. */
    private trusted: readonly MotorReading[],
  ) {
    this.isFlat = isFlat(config.printer?.kinematics);
    this.homesZ = !this.isFlat;
  }

  /** The head must be at rest, at a true height. */
  static async start(head: TestHead, config: Status): Promise<StepCounter> {
    return new StepCounter(head, config, await readMotors(head, config));
  }

  /** The counts are read at the test point, so it does not matter where a homing macro leaves the head. */
  async homeAndCount(): Promise<StepCounts> {
    const { head } = this;
    // Where the same motors move Z, homing after a stroke rightly takes up what they have lost.
    const mayHaveSlippedInZ = head.mayBeLost && !this.isFlat;
    head.mayBeLost = true;
    if (!this.homesZ) {
      await this.home('G28 X Y');
      // Many a [homing_override] makes up a height at every homing, and only a whole one finds the true height again.
      this.homesZ = (await this.shiftOfZ()) > ROUNDING_MM || !(await head.isHomed());
    }
    if (this.homesZ) {
      await this.home('G28');
      if (mayHaveSlippedInZ) this.trusted = await readMotors(head, this.config);
      const shiftMm = await this.shiftOfZ();
      if (shiftMm > Z_HOMING_SCATTER_MM)
        throw head.socket.printer.error(
          `homing moved the zero of Z by ${formatNumber(shiftMm, 1)} mm, so the nozzle's height is not known. ` +
            'Check that G28 homes Z every time, and the Z endstop or probe.',
        );
    }
    head.mayBeLost = false;
    await head.goToCentre();
    const counted = (await readMotors(head, this.config)).filter(
      ({ stepper }) => !this.isFlat || /^stepper_[xy]/.test(stepper),
    );
    return Object.fromEntries(counted.map(({ stepper, fullSteps }) => [stepper, fullSteps]));
  }

  private async home(command: string): Promise<void> {
    const { head } = this;
    await head.beginRecording();
    // Homing is tuned for the owner's own limits, above all where it is sensorless.
    const rest = homesWithoutSensors(this.config) ? [SENSORLESS_REST] : [];
    await head.run([head.scripts.found, ...rest, command, 'M400'].join('\n'));
    // A macro that skips homing would make every run look clean.
    await head.recorder.motion(
      (phases) =>
        head.area.isDelta || movesBothAxes(phases) || phases.some((phase) => overshoots(phase, this.config)),
      'G28 did not move X and Y, so lost steps cannot be seen. Make it home them even when they are homed.',
    );
  }

  /** In mm, by the motor of Z that shows the most. */
  private async shiftOfZ(): Promise<number> {
    const shifts = (await readMotors(this.head, this.config)).map(({ stepper, originMm }, i) =>
      !this.isFlat || stepper.startsWith('stepper_z') ? Math.abs(originMm - this.trusted[i].originMm) : 0,
    );
    return Math.max(...shifts);
  }
}
