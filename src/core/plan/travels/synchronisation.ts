// Meeting a moving target in position and speed at the same instant. After Lu, Tian and Onori (2020).
import { UnringError } from '../../errors.js';
import { findRoot } from '../../math/find-root.js';
import { type Transfer, optimalTransfer } from './optimal-transfer.js';

/** Offset and speed are relative to the target. */
export interface SynchronisationTask {
  offset: number;
  speed: number;
  maxAccel: number;
  /** Default `maxAccel`. */
  maxDecel?: number;
  /** A limit on the size of the relative speed, no lower than that of `speed`. Default none. */
  maxSpeed?: number;
  /** If targets repeat at this spacing, as the teeth of a gear do, the one that is met soonest is taken. */
  period?: number;
}

export interface AccelPhase {
  seconds: number;
  accel: number;
}

export const totalSeconds = (phases: readonly { seconds: number }[]): number =>
  phases.reduce((sum, { seconds }) => sum + seconds, 0);

/** The fastest way to zero offset and speed: one limit, a cruise if the speed limit is reached, the other limit. */
export function fastestSynchronisation(task: SynchronisationTask): [AccelPhase, AccelPhase, AccelPhase] {
  const { offset, speed, maxAccel, maxDecel = maxAccel, maxSpeed = Infinity, period } = task;
  if (!(Math.min(maxAccel, maxDecel, maxSpeed) > 0 && Math.abs(speed) <= maxSpeed))
    throw new UnringError('The limits must be above 0, and the starting speed within its limit');
  const brakingDrift = (speed * Math.abs(speed)) / (2 * (speed > 0 ? maxDecel : maxAccel));
  if (period) {
    const passed = Math.floor((offset + brakingDrift) / period);
    const [behind, ahead] = [passed, passed + 1].map((targets) =>
      fastestSynchronisation({ ...task, offset: offset - targets * period, period: undefined }),
    );
    return totalSeconds(behind) <= totalSeconds(ahead) ? behind : ahead;
  }
  const [way, first, last] = offset + brakingDrift > 0 ? [-1, maxDecel, maxAccel] : [1, maxAccel, maxDecel];
  // The distance from where the first limit would have started from rest.
  const span = Math.max((speed * speed) / (2 * first) - way * offset, 0);
  const rampsPerSpeed2 = 1 / (2 * first) + 1 / (2 * last);
  const peak = Math.min(Math.sqrt(span / rampsPerSpeed2), maxSpeed);
  return [
    { seconds: (peak - way * speed) / first, accel: way * first },
    { seconds: peak === maxSpeed ? span / peak - rampsPerSpeed2 * peak : 0, accel: 0 },
    { seconds: peak / last, accel: -way * last },
  ];
}

/** inertia * v' = force - damping * v. */
export interface DampedMotor {
  inertia: number;
  damping: number;
  maxForce: number;
  maxSpeed: number;
}

export interface StrokeTiming {
  accelSeconds: number;
  cruiseSeconds: number;
  brakeSeconds: number;
  peakSpeed: number;
}

/** The fastest move from rest to rest: full force, a cruise, full braking. */
export function fastestStroke(
  { inertia, damping, maxForce, maxSpeed }: DampedMotor,
  distance: number,
): StrokeTiming {
  if (!(Math.min(inertia, damping, maxSpeed) > 0 && maxForce > damping * maxSpeed))
    throw new UnringError('The motor needs constants above 0, and the force to reach its top speed');
  const rampSeconds = (speed: number, way: number): number =>
    (-way * inertia * Math.log1p((-way * damping * speed) / maxForce)) / damping;
  const leftToCruise = (speed: number): number =>
    Math.abs(distance) - (maxForce * (rampSeconds(speed, 1) - rampSeconds(speed, -1))) / damping;
  const cruises = leftToCruise(maxSpeed) > 0;
  const peakSpeed = cruises ? maxSpeed : findRoot(leftToCruise, 0, maxSpeed, 1e-12 * maxSpeed);
  return {
    accelSeconds: rampSeconds(peakSpeed, 1),
    cruiseSeconds: cruises ? leftToCruise(maxSpeed) / maxSpeed : 0,
    brakeSeconds: rampSeconds(peakSpeed, -1),
    peakSpeed,
  };
}

/**
 * Crosses `distance` from top speed to top speed, arriving no sooner than `deadline` with the least squared force.
 * The states are position and speed. Returns undefined if cruising is slow enough already.
 */
export function delayedCrossing(
  motor: DampedMotor,
  distance: number,
  deadline: number,
): Transfer | undefined {
  const { inertia, damping, maxSpeed } = motor;
  if (deadline <= distance / maxSpeed) return undefined;
  return optimalTransfer({
    a: [
      [0, 1],
      [0, -damping / inertia],
    ],
    b: [0, 1 / inertia],
    start: [0, maxSpeed],
    end: [distance, maxSpeed],
    duration: deadline,
  });
}
