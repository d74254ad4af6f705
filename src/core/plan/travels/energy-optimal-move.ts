// The move of a given length and duration that costs a motor least, within limits on speed and acceleration.
// After Wang, Zhao, Bortoff and Ueda (2014), extended to ends that are not at rest.
import { findRoot } from '../../math/find-root.js';
import { Arc } from './arc.js';
import { SpeedProfile } from './speed-profile.js';

/** In any one unit of length, and seconds. */
export interface MoveTask {
  distance: number;
  duration: number;
  maxSpeed: number;
  maxAccel: number;
  /** Default `maxAccel`. */
  maxDecel?: number;
  /** Default 0. */
  startSpeed?: number;
  /** Default 0. */
  endSpeed?: number;
  /** k in the cost, the integral of a² + k² v², in 1/s: see `frictionRate`. Default 0. */
  frictionRate?: number;
}

type Task = Required<MoveTask>;
type Side = 1 | -1;

/** Relative to the task's own distance, duration or speed. */
const TOLERANCE = 1e-9;
const ACCEL_TOLERANCE = 1e-8;
/** A few suffice, except that strong friction lengthens a ramp by only about 1 / k at a time. */
const MOST_ITERATIONS = 10_000;
/** The natural logarithm of the factor by which the jerk at a cruise is sought either side of maxAccel / duration. */
const JERK_SEARCH = 40;

/**
 * Up to five phases: a ramp at the acceleration limit, a free arc, a cruise (or a wait), a free arc and a ramp.
 * The speed is never negative. Returns undefined if no motion within the limits does the task.
 */
export function energyOptimalMove(given: MoveTask): SpeedProfile | undefined {
  const { distance, duration, maxSpeed, maxAccel } = given;
  const { maxDecel = maxAccel, startSpeed = 0, endSpeed = 0, frictionRate = 0 } = given;
  const task = { distance, duration, maxSpeed, maxAccel, maxDecel, startSpeed, endSpeed, frictionRate };
  if (!isWellPosed(task)) return undefined;

  const slack = TOLERANCE * distance;
  for (let side = 1; side >= -1; side -= 2) {
    const extreme = extremeMove(task, side as Side);
    const spare = side * (extreme.distance - distance);
    if (spare <= slack) return spare >= -slack ? trapezoid(task, extreme) : undefined;
  }
  const arcs = withinAccelLimits(task);
  if (!arcs) return undefined;
  const turningSpeed = arcs[1].turningSpeed ?? 0;
  if (turningSpeed > maxSpeed * (1 + TOLERANCE)) return withCruise(task, 1);
  return turningSpeed < 0 ? withCruise(task, -1) : new SpeedProfile(arcs);
}

function isWellPosed(task: Task): boolean {
  const { distance, duration, maxSpeed, maxAccel, maxDecel, startSpeed, endSpeed, frictionRate } = task;
  const rampSeconds = Math.max((endSpeed - startSpeed) / maxAccel, (startSpeed - endSpeed) / maxDecel);
  return (
    Number.isFinite(distance + duration + maxSpeed + maxAccel + maxDecel + frictionRate) &&
    Math.min(distance, duration, maxAccel, maxDecel) > 0 &&
    Math.min(startSpeed, endSpeed, frictionRate) >= 0 &&
    Math.max(startSpeed, endSpeed) <= maxSpeed * (1 + TOLERANCE) &&
    rampSeconds <= duration * (1 + TOLERANCE)
  );
}

/** The speed bound above (`side` 1) or below (-1), and the sizes of the accelerations that lead to it and from it. */
const speedBound = (
  { maxSpeed, maxAccel, maxDecel }: Task,
  side: Side,
): Record<'bound' | 'towards' | 'away', number> =>
  side > 0
    ? { bound: maxSpeed, towards: maxAccel, away: maxDecel }
    : { bound: 0, towards: maxDecel, away: maxAccel };

/** A cruise at `speed`, and the seconds of its two ramps. */
type Trapezoid = Record<'speed' | 'first' | 'last' | 'distance', number>;

/** The trapezoid that goes farthest (`side` 1) or least far (-1) in the time. */
function extremeMove(task: Task, side: Side): Trapezoid {
  const { duration, startSpeed, endSpeed } = task;
  const { bound, towards, away } = speedBound(task, side);
  const apex = (side * duration * towards * away + startSpeed * away + endSpeed * towards) / (towards + away);
  const speed = side > 0 ? Math.min(apex, bound) : Math.max(apex, bound);
  const first = (side * (speed - startSpeed)) / towards;
  const last = (side * (speed - endSpeed)) / away;
  const distance = speed * duration - 0.5 * (first * (speed - startSpeed) + last * (speed - endSpeed));
  return { speed, first, last, distance };
}

const trapezoid = (
  { duration, startSpeed, endSpeed }: Task,
  { speed, first, last }: Trapezoid,
): SpeedProfile =>
  new SpeedProfile([
    Arc.ramp(first, startSpeed, speed),
    Arc.ramp(duration - first - last, speed, speed),
    Arc.ramp(last, speed, endSpeed),
  ]);

/** A phase at the acceleration limit, at one end of the move. */
interface Ramp {
  seconds: number;
  accel: number;
}

/** The inner loop: each ramp is moved to where the free arc between them meets the limit, until both agree. */
function withinAccelLimits(task: Task): [Arc, Arc, Arc] | undefined {
  const { distance, duration, startSpeed, endSpeed } = task;
  const start: Ramp = { seconds: 0, accel: 0 };
  const end: Ramp = { seconds: 0, accel: 0 };
  for (let iteration = 1; iteration <= MOST_ITERATIONS; iteration++) {
    const first = Arc.ramp(start.seconds, startSpeed, startSpeed + start.accel * start.seconds);
    const last = Arc.ramp(end.seconds, endSpeed - end.accel * end.seconds, endSpeed);
    const free = new Arc(
      duration - first.duration - last.duration,
      distance - first.distance - last.distance,
      first.endSpeed,
      last.startSpeed,
      task.frictionRate,
    );
    const mismatch = adjustRamp(start, free, 1, task) + adjustRamp(end, free, -1, task);
    // The tolerance widens as the loop goes on, in case rounding keeps the ramps moving.
    if (mismatch <= ACCEL_TOLERANCE * iteration) return [first, free, last];
  }
  return undefined;
}

/** Returns by what fraction the free arc's acceleration missed the limit before the adjustment. */
function adjustRamp(ramp: Ramp, free: Arc, side: Side, { maxAccel, maxDecel }: Task): number {
  const wanted = side > 0 ? free.startAccel : free.endAccel;
  if (!ramp.seconds) {
    if (wanted <= maxAccel && wanted >= -maxDecel) return 0;
    ramp.accel = wanted > 0 ? maxAccel : -maxDecel;
  }
  // With friction both ends can press on the same limit, and then a ramp may have to shrink again.
  const step = free.secondsUntilAccel(ramp.accel, side);
  const farthestBack = -free.duration / 2;
  ramp.seconds = Math.max(ramp.seconds + (step > farthestBack ? step : farthestBack), 0);
  return Math.abs(wanted / ramp.accel - 1);
}

/** How the speed leaves a cruise, in sizes: a free arc from zero acceleration, then a ramp if it reaches the limit. */
interface Flank {
  freeSeconds: number;
  /** The change of speed along the free arc. */
  freeChange: number;
  /** The distance by which the free arc departs from cruising on. */
  freeDeparture: number;
  rampSeconds: number;
  departure: number;
}

function flank(speedChange: number, accelLimit: number, jerk: number, k: number): Flank {
  // Along the free arc a² = 2 jerk u + k² u², where u is the change of speed so far.
  const untilLimit = (accelLimit * accelLimit) / (jerk + Math.sqrt(jerk * jerk + (k * accelLimit) ** 2));
  const freeChange = Math.min(speedChange, untilLimit);
  const accel = Math.sqrt(freeChange * (2 * jerk + k * k * freeChange));
  const feelsFriction = k * accel > 1e-4 * jerk;
  const freeSeconds = feelsFriction ? Math.asinh((k * accel) / jerk) / k : accel / jerk;
  const freeDeparture = feelsFriction
    ? (accel - jerk * freeSeconds) / (k * k)
    : (freeChange * freeSeconds) / 3;
  const rampSeconds = (speedChange - freeChange) / accelLimit;
  const departure = freeDeparture + ((speedChange + freeChange) / 2) * rampSeconds;
  return { freeSeconds, freeChange, freeDeparture, rampSeconds, departure };
}

/**
 * The outer loop, for a move that reaches the top speed (`side` 1) or comes to rest on the way (-1). The paper
 * searches for the length of the cruise. Both flanks leave it with the same jerk, and searching for that
 * gives the same optimum with no inner loop, even when an end speed is already at the limit.
 */
function withCruise(task: Task, side: Side): SpeedProfile {
  const { distance, duration, startSpeed, endSpeed, frictionRate: k } = task;
  const { bound: speed, towards, away } = speedBound(task, side);
  const flanks = (logJerk: number): [Flank, Flank] => {
    const jerk = (Math.exp(logJerk) * towards) / duration;
    return [
      flank(Math.max(side * (speed - startSpeed), 0), towards, jerk, k),
      flank(Math.max(side * (speed - endSpeed), 0), away, jerk, k),
    ];
  };
  const departure = side * (speed * duration - distance);
  const misfit = (logJerk: number): number => {
    const [first, last] = flanks(logJerk);
    return Math.log((first.departure + last.departure) / departure);
  };
  const [first, last] = flanks(findRoot(misfit, -JERK_SEARCH, JERK_SEARCH, TOLERANCE));
  const freeArc = ({ freeSeconds, freeDeparture }: Flank, from: number, to: number): Arc =>
    new Arc(freeSeconds, speed * freeSeconds - side * freeDeparture, from, to, k);
  const [entry, exit] = [speed - side * first.freeChange, speed - side * last.freeChange];
  const flankSeconds = first.rampSeconds + first.freeSeconds + last.freeSeconds + last.rampSeconds;
  return new SpeedProfile([
    Arc.ramp(first.rampSeconds, startSpeed, entry),
    freeArc(first, entry, speed),
    Arc.ramp(duration - flankSeconds, speed, speed),
    freeArc(last, speed, exit),
    Arc.ramp(last.rampSeconds, exit, endSpeed),
  ]);
}
