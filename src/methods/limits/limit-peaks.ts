// Trims brief peaks of speed and acceleration from an XY command with the limit-aware tracker.
// Time is counted in steps here, so a speed is a first difference and an acceleration a second.
import { Matrix } from 'ml-matrix';
import {
  type Complex,
  add,
  complex,
  divide,
  magnitude,
  multiply,
  subtract,
} from '../../core/math/complex.js';
import { LimitAwareTracker } from './limit-aware-tracker.js';

/** Magnitudes at the toolhead, in mm/s and mm/s². */
export interface PeakLimits {
  velocity: number;
  accel: number;
}

/** Points of the plane, as x + iy. */
type Path = readonly Complex[];

/** Rewritten points aim this far inside the limits, so that rounding cannot put them outside. */
const AIM = 1 - 1e-6;
const PENALTY = 1e4;
/** The share of a deviation that is pulled back per step. A hard pull overshoots when there is little room. */
const PULLS = [0.5, 0.15, 0.04, 0.01];

let trackers: LimitAwareTracker[] | undefined;

/** Tracks zero with the deviation from the command, so the command's own motion causes no lag. */
function deviationTracker(pull: number): LimitAwareTracker {
  return new LimitAwareTracker({
    a: Matrix.from1DArray(2, 2, [0, 1, 0, 0]),
    b: Matrix.columnVector([0, 1]),
    c: Matrix.eye(2),
    // These weights give the gains (pull, 1), which cancel a wrong speed in one step.
    errorWeight: Matrix.diag([pull ** 2, 1 - 2 * pull]),
    inputWeight: Matrix.eye(1),
    limits: [
      { state: [0, 1], weightNow: 0, weightAhead: PENALTY },
      { state: [0, 0], input: [1], weightNow: 0, weightAhead: PENALTY },
    ],
    predictionSeconds: 1,
  });
}

const scaled = (vector: Complex, factor: number): Complex => multiply(vector, complex(factor));
const clipped = (vector: Complex, limit: number): Complex =>
  scaled(vector, Math.min(1, limit / magnitude(vector)));
const speedAt = (path: Path, k: number): Complex => subtract(path[k], path[k - 1]);
const accelAt = (path: Path, k: number): Complex => subtract(speedAt(path, k), speedAt(path, k - 1));

/** Whether the step that ends at point k is within the limits. */
function fits(path: Path, k: number, { velocity, accel }: PeakLimits): boolean {
  return magnitude(speedAt(path, k)) <= velocity && magnitude(accelAt(path, k)) <= accel;
}

const allFit = (path: Path, limits: PeakLimits): boolean =>
  path.every((_, k) => k < 2 || fits(path, k, limits));

/** Point k of `path`, which has left `command` or is about to. */
function trackedPoint(
  path: Path,
  command: Path,
  k: number,
  limits: PeakLimits,
  tracker: LimitAwareTracker,
): Complex {
  const speed = speedAt(path, k - 1);
  const offset = subtract(path[k - 1], command[k - 1]);
  const drift = subtract(speed, speedAt(command, k - 1));
  /** The acceleration from one tracker along `direction`, which feels `felt`, and a free one across it. */
  const accelFor = (direction: Complex, felt: PeakLimits): Complex => {
    const turned = (vector: Complex): Complex => divide(vector, direction);
    const state = [turned(offset), turned(drift)];
    const room = [
      felt.velocity - turned(speedAt(command, k)).re,
      felt.accel - turned(accelAt(command, k)).re,
    ];
    const [along] = tracker.input([state[0].re, state[1].re], [0, 0], room);
    const [across] = tracker.input([state[0].im, state[1].im], [0, 0], [Infinity, Infinity]);
    return add(accelAt(command, k), multiply(complex(along, across), direction));
  };

  // Each limit is a circle, and the tracker takes straight ones: use the tangent where the excess is worst.
  const free = accelFor(complex(1), { velocity: Infinity, accel: Infinity });
  const freeSpeed = add(speed, free);
  const tooFast = magnitude(freeSpeed) - limits.velocity > magnitude(free) - limits.accel;
  const worst = tooFast ? freeSpeed : free;
  const accel = accelFor(
    magnitude(worst) ? scaled(worst, 1 / magnitude(worst)) : complex(1),
    tooFast ? { ...limits, accel: Infinity } : { ...limits, velocity: Infinity },
  );
  // The penalties are soft. Clipping the speed last cannot add acceleration.
  return add(path[k - 1], clipped(add(speed, clipped(accel, AIM * limits.accel)), AIM * limits.velocity));
}

/** Rewrites each offending stretch from its start. One that has no room to rejoin is left as it is. */
function sweep(command: Path, limits: PeakLimits, tracker: LimitAwareTracker): Path {
  const path = [...command];
  let leftAt: number | undefined;
  for (let k = 2; k < path.length - 1; k++) {
    if (fits(path, k, limits) && (leftAt === undefined || fits(path, k + 1, limits))) {
      leftAt = undefined;
      continue;
    }
    leftAt ??= k;
    if (k < path.length - 2) path[k] = trackedPoint(path, command, k, limits, tracker);
  }
  return leftAt === undefined ? path : [...path.slice(0, leftAt), ...command.slice(leftAt)];
}

/** Commands within the limits that start and end as `command` does. */
function rewrites(command: Path, limits: PeakLimits, tracker: LimitAwareTracker): Path[] {
  const forwards = (path: Path): Path => sweep(path, limits, tracker);
  const backwards = (path: Path): Path => [...forwards([...path].reverse())].reverse();
  // Run forwards, the tracker falls behind after a peak; run backwards, it gets ahead before it. Their
  // mean deviates less than either, and fits whenever both do, because the limits are convex.
  const [late, early] = [backwards(forwards(command)), forwards(backwards(command))];
  const mean = late.map((point, k) => scaled(add(point, early[k]), 0.5));
  return [mean, late, early].filter((path) => allFit(path, limits));
}

/**
 * Brings evenly timed points within the limits, in place, and returns the largest deviation in mm. Points
 * away from a peak, the first two and the last two never change. If there is no room to make up for a
 * peak, nothing changes and the result is 0, so a hard check must follow.
 */
export function limitPeaks(
  x: Float64Array,
  y: Float64Array,
  stepSeconds: number,
  limits: PeakLimits,
): number {
  const perStep = { velocity: limits.velocity * stepSeconds, accel: limits.accel * stepSeconds ** 2 };
  const command = Array.from(x, (value, k) => complex(value, y[k]));
  if (allFit(command, perStep)) return 0;

  trackers ??= PULLS.map(deviationTracker);
  let best: { path: Path; deviation: number } | undefined;
  for (const tracker of trackers) {
    for (const path of rewrites(command, perStep, tracker)) {
      const deviation = path.reduce(
        (most, point, k) => Math.max(most, magnitude(subtract(point, command[k]))),
        0,
      );
      if (!best || deviation < best.deviation) best = { path, deviation };
    }
  }
  best?.path.forEach((point, k) => ([x[k], y[k]] = [point.re, point.im]));
  return best?.deviation ?? 0;
}
