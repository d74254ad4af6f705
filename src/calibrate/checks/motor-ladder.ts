// Raises the acceleration step by step until each motor has slipped, or more would gain little.
import { sum } from '../../core/math/statistics.js';
import type { Profile } from '../../profile/schema.js';
import type { Effort } from './commanded-motion.js';
import type { StepCounts } from './lost-steps.js';
import type { Point, TestPath } from './test-path.js';

/** With these two, the saved figure is 20 to 30% below the acceleration at which the motors slip. */
const LEVEL_RATIO = 1.15;
export const MARGIN = 0.8;
/** Many a config has a huge max_accel that no print uses. */
const HIGHEST_START = 7000;
/** A level is worth trying while it takes this part off the time of a typical line. */
const LEAST_GAIN = 0.01;
const TYPICAL_LINE = { mm: 30, speed: 200, partOfMotorAccel: 0.8 };
/** A run that had less than this part of its acceleration was held back by the firmware. */
const HELD_BACK = 0.85;
const HOPS_MM = [3, 9];
const [LONGEST_STROKE_MM, EDGE_MARGIN_MM] = [110, 5];

// A stall leaves the head short by up to a stroke. These point all ways, and those that load a motor most run
// last, so that such errors add up to no more than two diagonals.
const [X, Y]: Point[] = [
  [1, 0],
  [0, 1],
];
const DIAGONALS: Point[] = [
  [-Math.SQRT1_2, -Math.SQRT1_2],
  [Math.SQRT1_2, -Math.SQRT1_2],
];

/** The motors that share one figure. */
export interface Drive {
  /** Missing if it is the whole machine's. */
  axis?: 'x' | 'y';
  directions: readonly Point[];
  has: (stepper: string) => boolean;
}

export interface DriveResult {
  axis: Drive['axis'];
  /** The hardest run that lost no step. */
  passed?: Effort;
  ending: 'slipped' | 'held back' | 'top';
  /** The acceleration of its last run. */
  lastAccel: number;
  lostSteps: number;
}

export interface LadderRig {
  onLevel?(accel: number, fraction: number): void;
  /** Runs `strokePath` under this motor limit, and tells what Klipper really asked of the motors. */
  run(direction: Point, accel: number): Promise<Effort>;
  findLosses(watched: (stepper: string) => boolean): Promise<StepCounts>;
}

export function drivesOf(kinematics: string): Drive[] {
  if (!/^(limited_)?(cartesian|corexz)$/.test(kinematics))
    return [{ directions: [X, Y, ...DIAGONALS], has: () => true }];
  const isY = (stepper: string): boolean => stepper.startsWith('stepper_y');
  return [
    { axis: 'x', directions: [X], has: (stepper) => !isY(stepper) },
    { axis: 'y', directions: [Y], has: isY },
  ];
}

/** The longest stroke that keeps the head within the travel even if the motors stall throughout. */
export const strokeReach = (travelMm: number): number =>
  Math.min((travelMm / 2 - EDGE_MARGIN_MM) / Math.SQRT2 - sum(HOPS_MM), LONGEST_STROKE_MM);

/**
 * A long stroke from the centre and two hops. Each speeds up hard, and brakes and returns gently:
 * steps lost in both directions could cancel.
 */
export function strokePath(direction: Point, reach: number, { speed, accel }: Effort): TestPath {
  const at = (mm: number): Point => [direction[0] * mm, direction[1] * mm];
  const legs = [reach, ...HOPS_MM].flatMap((mm) => [
    { to: at(mm / 3), speed, accel },
    { to: at(mm), speed, accel: accel / 2 },
    { to: at(0), speed: speed / 2, accel: accel / 3 },
  ]);
  return { from: at(0), legs };
}

/** The accelerations to try. By default they start at what the owner uses. */
export function accelLevels(
  { printer, motors }: Pick<Profile, 'motors'> & { printer: { max_accel: number } },
  { from, to, speed }: { from?: number; to?: number; speed: number },
): number[] {
  const known = [printer.max_accel, motors?.max_accel, motors?.max_x_accel, motors?.max_y_accel, to];
  const levels = [from ?? Math.min(HIGHEST_START, ...known.filter((accel) => accel !== undefined))];
  const lineSpeed = Math.min(speed, TYPICAL_LINE.speed);
  const lineSeconds = (accel: number): number =>
    TYPICAL_LINE.mm / lineSpeed + lineSpeed / (TYPICAL_LINE.partOfMotorAccel * MARGIN * accel);
  const goesOn = (accel: number): boolean =>
    to ? accel < to : lineSeconds(LEVEL_RATIO * accel) < (1 - LEAST_GAIN) * lineSeconds(accel);
  for (let accel = levels[0]; goesOn(accel); levels.push(accel))
    accel = Math.min(Math.round(LEVEL_RATIO * accel), to ?? Infinity);
  return levels;
}

/** A drive that has slipped is not driven hard again. Once one has failed its first run, nothing is. */
export async function climb(
  drives: readonly Drive[],
  levels: readonly number[],
  rig: LadderRig,
): Promise<DriveResult[]> {
  const states = drives.map((drive) => {
    const result: DriveResult = { axis: drive.axis, ending: 'top', lastAccel: 0, lostSteps: 0 };
    return { ...drive, result };
  });
  for (const [level, accel] of levels.entries()) {
    const active = states.filter(({ result }) => result.ending === 'top');
    if (!active.length) break;
    rig.onLevel?.(accel, level / levels.length);
    const directions = [
      ...(active.length > 1 ? DIAGONALS : []),
      ...active.flatMap((drive) => drive.directions),
    ];
    const sign = level % 2 ? -1 : 1;
    const efforts: Effort[] = [];
    let losses: [stepper: string, steps: number][] = [];
    for (const [i, [x, y]] of directions.entries()) {
      efforts.push(await rig.run([sign * x, sign * y], accel));
      // The first level may be far too high. Then a motor would slip in several strokes, whose losses could cancel.
      if (level > 0 && i < directions.length - 1) continue;
      losses = Object.entries(await rig.findLosses((stepper) => active.some(({ has }) => has(stepper))));
      if (losses.length) break;
    }
    for (const { has, directions: own, result } of active) {
      const least = (key: keyof Effort): number =>
        Math.min(...own.map((direction) => efforts[directions.indexOf(direction)][key]));
      result.lastAccel = accel;
      result.lostSteps = Math.max(0, ...losses.map(([stepper, steps]) => (has(stepper) ? steps : 0)));
      if (result.lostSteps) result.ending = 'slipped';
      else if (efforts.length === directions.length) {
        result.passed = { speed: least('speed'), accel: Math.min(least('accel'), accel) };
        if (result.passed.accel < HELD_BACK * accel) result.ending = 'held back';
      }
    }
    if (states.some(({ result }) => !result.passed)) break;
  }
  return states.map(({ result }) => result);
}

const roundedDown = (value: number, step: number): number => step * Math.floor(value / step + 1e-6) || value;

/** The figures for a profile, or nothing unless every drive passed a run. `speed` is the one that was asked for. */
export function confirmedLimits(results: readonly DriveResult[], speed: number): Profile['motors'] {
  const passed = results.flatMap(({ passed }) => passed ?? []);
  if (passed.length < results.length) return undefined;
  const accels = passed.map(({ accel }) => roundedDown(MARGIN * accel, 10));
  // Torque falls with speed, so the acceleration holds only up to the speed that it was tried at.
  const reached = Math.min(...passed.map((effort) => effort.speed));
  return {
    max_velocity: reached > 0.95 * speed ? speed : roundedDown(reached, 10),
    max_accel: Math.max(...accels),
    ...Object.fromEntries(results.flatMap(({ axis }, i) => (axis ? [[`max_${axis}_accel`, accels[i]]] : []))),
  };
}
