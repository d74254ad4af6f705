// Shifts the nozzle a little along its own path, in time, so that a model which is slightly off rings less.
// Being beside the path marks the print. Being early or late on it only changes the line's width, and by less.
import type { PathSamples } from './stroke-sampler.js';
import type { ErrorFilter } from './error-filter.js';
import { Effects, ErrorWeights, findEffects, traceBack } from './shift-effects.js';

/** Each takes about 5% of the pipeline's time, and gains less than the one before. */
const ITERATIONS = 2;
/** What doubling the pace costs, in mm² of error at the reference speed. Less would ring less, and ripple the flow more. */
const PACE_COST = 0.00005;
/** A shift of this long costs the same. It keeps the shift within the reach of its linear model. */
const SHIFT_SECONDS = 0.0085;
const REFERENCE_SPEED = 100;
/** Below about this speed a shift in time does little, which the solver's scaling allows for. */
const SLOW_SPEED = 15;
/** The solver smooths its gradient with these weights, since a jagged shift is costly and would use up its steps. */
const NEAR = 0.64;
const FAR = 0.16;
/** Steeper than this, Z or a wipe is already at its own limit and leaves no room. */
const STEEPEST = 0.01;

/** Both ranges include their ends. The path and the shift must be valid for three knots beyond `counted`. */
export interface RetimedKnots {
  /** Where errors count. */
  counted: { first: number; last: number };
  /** Where the shift may change. */
  free: { first: number; last: number };
}

/** Conjugate gradients on the error, taken as linear in the shift. */
export class Retimer {
  private readonly present: Effects;
  private readonly trial: Effects;
  private readonly weights: ErrorWeights;
  private readonly velocityX: Float64Array;
  private readonly velocityY: Float64Array;
  private readonly freedom: Float64Array;
  private readonly gradient: Float64Array;
  private readonly direction: Float64Array;
  private readonly shiftCost: number;
  /** The knots being counted: `from`, and those before `to`. */
  private from = 0;
  private to = 0;

  constructor(
    capacity: number,
    private readonly knotSeconds: number,
  ) {
    this.present = new Effects(capacity);
    this.trial = new Effects(capacity);
    this.weights = new ErrorWeights(capacity);
    [this.velocityX, this.velocityY, this.freedom, this.gradient, this.direction] = Array.from(
      { length: 5 },
      () => new Float64Array(capacity),
    );
    this.shiftCost = PACE_COST * (knotSeconds / SHIFT_SECONDS) ** 2;
  }

  /** Improves `shift`, which is in knots. Ringing along the path costs `alongCost`, against 1 across it. */
  improve(
    shift: Float64Array,
    path: PathSamples,
    filters: readonly ErrorFilter[],
    alongCost: number,
    { counted, free }: RetimedKnots,
  ): void {
    const { present, trial, weights, gradient, direction, freedom } = this;
    const from = (this.from = counted.first);
    const to = (this.to = counted.last + 1);
    this.describe(path, alongCost, free);
    this.findAccel(shift, present);
    for (let k = from; k < to; k++) {
      present.accelX[k] += path.x[k + 1] - 2 * path.x[k] + path.x[k - 1];
      present.accelY[k] += path.y[k + 1] - 2 * path.y[k] + path.y[k - 1];
    }
    findEffects(filters, weights, present, from, to);
    direction.fill(0, from - 1, to + 1);
    for (let iteration = 1, previous = Infinity; iteration <= ITERATIONS; iteration++) {
      const size = this.findGradient(shift, filters);
      if (!(size > 1e-14)) return;
      const carried = size / previous;
      previous = size;
      for (let k = from; k < to; k++) {
        const around = NEAR * (gradient[k - 1] + gradient[k + 1]) + FAR * (gradient[k - 2] + gradient[k + 2]);
        direction[k] = carried * direction[k] - freedom[k] * (gradient[k] + around);
      }
      this.findAccel(direction, trial);
      const amount = size / (findEffects(filters, weights, trial, from, to) + this.costOf(direction));
      for (let k = from; k < to; k++) shift[k] += amount * direction[k];
      if (iteration < ITERATIONS) present.add(trial, amount, from, to);
    }
  }

  private describe(
    { x, y, z, extruded, retracted }: PathSamples,
    alongCost: number,
    free: RetimedKnots['free'],
  ): void {
    const { velocityX, velocityY, freedom, from, to } = this;
    const { acrossX, acrossY } = this.weights;
    const referenceVelocity = REFERENCE_SPEED * this.knotSeconds;
    const slowVelocity2 = (SLOW_SPEED * this.knotSeconds) ** 2;
    this.weights.along = alongCost;
    for (let k = from - 1; k <= to; k++) {
      const dx = (velocityX[k] = 0.5 * (x[k + 1] - x[k - 1]));
      const dy = (velocityY[k] = 0.5 * (y[k + 1] - y[k - 1]));
      const velocity = Math.sqrt(dx * dx + dy * dy);
      const weight =
        velocity > 1e-9 && extruded[k + 1] > extruded[k - 1]
          ? 1 / Math.sqrt(velocity * referenceVelocity)
          : 0;
      acrossX[k] = -dy * weight;
      acrossY[k] = dx * weight;
      const carried = Math.abs(z[k + 1] - z[k - 1]) + retracted[k + 1] - retracted[k - 1];
      const isFree = k >= free.first && k <= free.last && carried <= 2 * STEEPEST * velocity;
      freedom[k] = isFree ? 1 / Math.sqrt(velocity * velocity + slowVelocity2) : 0;
    }
  }

  /** The second difference of the displacement that a shift causes. */
  private findAccel(shift: Float64Array, { accelX, accelY }: Effects): void {
    const { velocityX, velocityY, from, to } = this;
    for (let k = from; k < to; k++) {
      accelX[k] =
        velocityX[k + 1] * shift[k + 1] - 2 * velocityX[k] * shift[k] + velocityX[k - 1] * shift[k - 1];
      accelY[k] =
        velocityY[k + 1] * shift[k + 1] - 2 * velocityY[k] * shift[k] + velocityY[k - 1] * shift[k - 1];
    }
  }

  /** Scales the gradient by each knot's freedom, and returns its product with its smoothed self. */
  private findGradient(shift: Float64Array, filters: readonly ErrorFilter[]): number {
    const { velocityX, velocityY, gradient, freedom, shiftCost, from, to } = this;
    const { accelX: pullX, accelY: pullY } = this.trial;
    traceBack(filters, this.weights, this.present, this.trial, from, to);
    let size = 0;
    gradient[from - 1] = gradient[to] = gradient[from - 2] = gradient[to + 1] = 0;
    for (let k = from; k < to; k++) {
      const slope =
        velocityX[k] * (pullX[k + 1] - 2 * pullX[k] + pullX[k - 1]) +
        velocityY[k] * (pullY[k + 1] - 2 * pullY[k] + pullY[k - 1]) +
        shiftCost * shift[k] -
        PACE_COST * (shift[k + 1] - 2 * shift[k] + shift[k - 1]);
      const scaled = (gradient[k] = freedom[k] * slope);
      size += scaled * (scaled + 2 * NEAR * gradient[k - 1] + 2 * FAR * gradient[k - 2]);
    }
    return size;
  }

  /** What a shift costs by itself, apart from the errors that it causes. */
  private costOf(shift: Float64Array): number {
    const { shiftCost, from, to } = this;
    let sum = 0;
    for (let k = from; k < to; k++) {
      const pace = shift[k] - shift[k - 1];
      sum += shiftCost * shift[k] * shift[k] + PACE_COST * pace * pace;
    }
    return sum;
  }
}
