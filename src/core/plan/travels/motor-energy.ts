// The electrical energy that a servo axis takes: copper loss plus work, with braking credited in full.
import type { SpeedProfile } from './speed-profile.js';

/** SI units at the carriage, as a profile gives them. For a rotary axis read inertia, torque and radians. */
export interface MotorConstants {
  mass: number;
  force_constant: number;
  resistance: number;
  viscous_friction: number;
  coulomb_friction: number;
}

/** Joules per unit of the integral of squared acceleration. */
export function joulesPerEffort({ mass, force_constant, resistance }: MotorConstants): number {
  return resistance * (mass / force_constant) ** 2;
}

/** The k for which a move of fixed ends and duration takes least energy when the integral of a² + k² v² is least. */
export function frictionRate({ mass, force_constant, resistance, viscous_friction }: MotorConstants): number {
  return Math.sqrt(viscous_friction * (viscous_friction + force_constant ** 2 / resistance)) / mass;
}

/** `metresPerUnit` is how far this axis moves per unit of the motion's distance. */
export function motorJoules(motion: SpeedProfile, motor: MotorConstants, metresPerUnit = 1): number {
  const { mass, viscous_friction: viscous, coulomb_friction: dry } = motor;
  const scale2 = metresPerUnit * metresPerUnit;
  let [squaredForce, work] = [0, 0];
  for (const arc of motion.arcs) {
    const kinetic = (mass * scale2 * (arc.endSpeed ** 2 - arc.startSpeed ** 2)) / 2;
    const viscousWork = viscous * scale2 * arc.squaredSpeed;
    const dryWork = dry * metresPerUnit * arc.distance;
    const momentum = mass * metresPerUnit * (arc.endSpeed - arc.startSpeed);
    // The square of mass * a + viscous * v + dry, integrated term by term.
    squaredForce += mass * mass * scale2 * arc.effort + viscous * (viscousWork + 2 * kinetic + 2 * dryWork);
    squaredForce += dry * (dry * arc.duration + 2 * momentum);
    work += kinetic + viscousWork + dryWork;
  }
  return (motor.resistance * squaredForce) / motor.force_constant ** 2 + work;
}
