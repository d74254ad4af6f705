// Gives the stand-in printer motors that slip above a hidden limit, homing that scatters, and GET_POSITION.
const [MICROSTEPS, FULL_STEP_MM, SLIP_STEPS] = [16, 0.2, 4];
/** A rotor rides out any overload that leaves it less than this far behind, in mm/s. */
const SLACK = 0.5;

/**
 * `limits` has the acceleration at which `stepper_x` or `stepper_y` slips, and `scatter` is homing's standard
 * deviation in full steps. Both may be changed later. The result's `slips` lists the stepper of each slip, and
 * `isLost` says whether there has been one since the last homing.
 */
export function addSimulatedMotors(klipper, gaussian, { limits = {}, scatter = 0.05 } = {}) {
  const isCoreXY = klipper.settings.printer.kinematics === 'corexy';
  const steppers = [
    { name: 'stepper_x', mix: [1, isCoreXY ? 1 : 0] },
    { name: 'stepper_y', mix: isCoreXY ? [1, -1] : [0, 1] },
  ].map((stepper) => ({ ...stepper, lostSteps: 0, seenSteps: 0 }));
  const along = ({ mix }, [x, y]) => mix[0] * x + mix[1] * y;
  for (const name of ['stepper_x', 'stepper_y', 'stepper_z'])
    klipper.settings[name] = {
      microsteps: MICROSTEPS,
      rotation_distance: 200 * FULL_STEP_MM,
      ...klipper.settings[name],
    };

  const motors = {
    ...{ limits, scatter, slips: [], isLost: false },
    /** The nozzle's true height, less the one that Klipper believes. */
    heightError: 0,
    /** Takes rows of the motion report. */
    drive(rows) {
      for (const stepper of steppers) {
        let behind = 0;
        for (const [, seconds, , accel, , direction] of rows) {
          const asked = accel * along(stepper, direction);
          behind = Math.max(
            behind + (Math.abs(asked) - (motors.limits[stepper.name] ?? Infinity)) * seconds,
            0,
          );
          if (behind < SLACK) continue;
          stepper.lostSteps += Math.sign(asked) * SLIP_STEPS;
          motors.slips.push(stepper.name);
          [behind, motors.isLost] = [0, true];
        }
      }
    },
    home() {
      const error = [motors.scatter * gaussian(), motors.scatter * gaussian()];
      for (const stepper of steppers) stepper.seenSteps = stepper.lostSteps + along(stepper, error);
      motors.isLost = false;
    },
  };
  klipper.commands.set('GET_POSITION', () => {
    const { position } = klipper.objects.toolhead;
    const count = (stepper) =>
      Math.round(MICROSTEPS * (along(stepper, position) / FULL_STEP_MM + stepper.seenSteps)) - 12345;
    const counts = steppers.map((stepper) => `${stepper.name}:${count(stepper)}`).join(' ');
    const countOfZ = Math.round((MICROSTEPS * (position[2] + motors.heightError)) / FULL_STEP_MM) + 777;
    const places = steppers
      .map((stepper) => `${stepper.name}:${along(stepper, position).toFixed(6)}`)
      .join(' ');
    klipper.inform(
      `mcu: ${counts} stepper_z:${countOfZ}\nstepper: ${places} stepper_z:${position[2].toFixed(6)}\n` +
        `toolhead: X:${position[0]} Y:${position[1]}`,
    );
  });
  return motors;
}
