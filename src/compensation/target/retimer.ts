// Shifts the nozzle a little along its own path, in time, so that a model which is slightly off rings less.
// Being early or late on the path leaves no mark on the print, whereas being beside it does.
import type { PathSamples } from '../../motion/stroke-sampler.js';
import type { ErrorFilter } from './error-filter.js';

const ITERATIONS = 3;
/** What doubling the pace costs, in mm² of error at the reference speed. */
const PACE_COST = 0.00015;
/** A shift of this long costs the same. */
const SHIFT_SECONDS = 0.012;
const REFERENCE_SPEED = 100;
/** Below about this speed a shift in time does little, which the solver's scaling allows for. */
const SLOW_SPEED = 60;
/** Steeper than this, Z or a wipe is already at its own limit and leaves no room. */
const STEEPEST = 0.01;

/** The costed effects of some motion, per knot. */
class Effects {
  readonly bendX: Float64Array;
  readonly bendY: Float64Array;
  /** Across the path, and weighted by the length of line that shows them. */
  readonly ringing: Float64Array;
  readonly blur: Float64Array;

  constructor(capacity: number) {
    [this.bendX, this.bendY, this.ringing, this.blur] = arrays(4, capacity);
  }
}

const arrays = (count: number, capacity: number): Float64Array[] =>
  Array.from({ length: count }, () => new Float64Array(capacity));

/** Conjugate gradients on the error, taken as linear in the shift. */
export class Retimer {
  private readonly present: Effects;
  private readonly trial: Effects;
  private readonly stepX: Float64Array;
  private readonly stepY: Float64Array;
  private readonly acrossX: Float64Array;
  private readonly acrossY: Float64Array;
  private readonly freedom: Float64Array;
  private readonly gradient: Float64Array;
  private readonly direction: Float64Array;
  private readonly shiftCost: number;

  constructor(
    capacity: number,
    private readonly knotSeconds: number,
  ) {
    this.present = new Effects(capacity);
    this.trial = new Effects(capacity);
    [this.stepX, this.stepY, this.acrossX, this.acrossY, this.freedom, this.gradient, this.direction] =
      arrays(7, capacity);
    this.shiftCost = PACE_COST * (knotSeconds / SHIFT_SECONDS) ** 2;
  }

  /**
   * Improves `shift`, in knots, from `firstFree` up to `lastFree`. Errors count from `from` up to `to`, and the
   * path and the shift must be valid for three knots beyond those.
   */
  improve(
    shift: Float64Array,
    path: PathSamples,
    filters: readonly ErrorFilter[],
    from: number,
    to: number,
    firstFree: number,
    lastFree: number,
  ): void {
    const { present, trial, gradient, direction, freedom } = this;
    this.describe(path, from, to, firstFree, lastFree);
    this.bend(shift, present, from, to);
    for (let k = from; k < to; k++) {
      present.bendX[k] += path.x[k + 1] - 2 * path.x[k] + path.x[k - 1];
      present.bendY[k] += path.y[k + 1] - 2 * path.y[k] + path.y[k - 1];
    }
    this.filter(filters, present, from, to);
    direction.fill(0, from - 1, to + 1);
    for (let iteration = 0, previous = Infinity; iteration < ITERATIONS; iteration++) {
      const size = this.findGradient(shift, filters, from, to);
      if (!(size > 1e-14)) return;
      const carried = size / previous;
      previous = size;
      for (let k = from; k < to; k++) direction[k] = carried * direction[k] - freedom[k] * gradient[k];
      this.bend(direction, trial, from, to);
      this.filter(filters, trial, from, to);
      this.advance(shift, size / this.curvature(filters, from, to), from, to);
    }
  }

  private describe(
    { x, y, z, laid, retracted }: PathSamples,
    from: number,
    to: number,
    firstFree: number,
    lastFree: number,
  ): void {
    const { stepX, stepY, acrossX, acrossY, freedom } = this;
    const referenceStep = REFERENCE_SPEED * this.knotSeconds;
    const slowStep2 = (SLOW_SPEED * this.knotSeconds) ** 2;
    for (let k = from - 1; k <= to; k++) {
      const dx = (stepX[k] = 0.5 * (x[k + 1] - x[k - 1]));
      const dy = (stepY[k] = 0.5 * (y[k + 1] - y[k - 1]));
      const step = Math.sqrt(dx * dx + dy * dy);
      const weight = step > 1e-9 && laid[k + 1] > laid[k - 1] ? 1 / Math.sqrt(step * referenceStep) : 0;
      acrossX[k] = -dy * weight;
      acrossY[k] = dx * weight;
      const carried = Math.abs(z[k + 1] - z[k - 1]) + retracted[k + 1] - retracted[k - 1];
      freedom[k] =
        k >= firstFree && k <= lastFree && carried <= 2 * STEEPEST * step ? 1 / (step * step + slowStep2) : 0;
    }
  }

  /** The second difference of the displacement that a shift causes. */
  private bend(shift: Float64Array, { bendX, bendY }: Effects, from: number, to: number): void {
    const { stepX, stepY } = this;
    for (let k = from; k < to; k++) {
      bendX[k] = stepX[k + 1] * shift[k + 1] - 2 * stepX[k] * shift[k] + stepX[k - 1] * shift[k - 1];
      bendY[k] = stepY[k + 1] * shift[k + 1] - 2 * stepY[k] * shift[k] + stepY[k - 1] * shift[k - 1];
    }
  }

  private filter(filters: readonly ErrorFilter[], effects: Effects, from: number, to: number): void {
    effects.ringing.fill(0, from - 2, to + 2);
    effects.blur.fill(0, from - 2, to + 2);
    addErrors(filters[0], effects.bendX, this.acrossX, effects, from, to);
    addErrors(filters[1], effects.bendY, this.acrossY, effects, from, to);
  }

  /** Returns the gradient's squared size, as scaled by each knot's freedom. */
  private findGradient(
    shift: Float64Array,
    filters: readonly ErrorFilter[],
    from: number,
    to: number,
  ): number {
    const { present, stepX, stepY, gradient, freedom, shiftCost } = this;
    const { bendX: pullX, bendY: pullY } = this.trial;
    traceBack(filters[0], present, present.bendX, this.acrossX, pullX, from, to);
    traceBack(filters[1], present, present.bendY, this.acrossY, pullY, from, to);
    let size = 0;
    for (let k = from; k < to; k++) {
      const slope =
        stepX[k] * (pullX[k + 1] - 2 * pullX[k] + pullX[k - 1]) +
        stepY[k] * (pullY[k + 1] - 2 * pullY[k] + pullY[k - 1]) +
        shiftCost * shift[k] -
        PACE_COST * (shift[k + 1] - 2 * shift[k] + shift[k - 1]);
      gradient[k] = slope;
      size += freedom[k] * slope * slope;
    }
    return size;
  }

  private curvature(filters: readonly ErrorFilter[], from: number, to: number): number {
    const { direction, shiftCost } = this;
    const [{ effortCost: effortX }, { effortCost: effortY }] = filters;
    const { bendX, bendY, ringing, blur } = this.trial;
    let sum = 0;
    for (let k = from; k < to; k++) {
      const pace = direction[k] - direction[k - 1];
      const error = ringing[k] * ringing[k] + blur[k] * blur[k];
      const effort = effortX * bendX[k] * bendX[k] + effortY * bendY[k] * bendY[k];
      sum += error + effort + PACE_COST * pace * pace + shiftCost * direction[k] * direction[k];
    }
    return sum;
  }

  private advance(shift: Float64Array, amount: number, from: number, to: number): void {
    const { present, trial, direction } = this;
    for (let k = from; k < to; k++) {
      shift[k] += amount * direction[k];
      present.bendX[k] += amount * trial.bendX[k];
      present.bendY[k] += amount * trial.bendY[k];
      present.ringing[k] += amount * trial.ringing[k];
      present.blur[k] += amount * trial.blur[k];
    }
  }
}

/** Adds one axis's errors, as far as they lie across the path. */
function addErrors(
  filter: ErrorFilter,
  bend: Float64Array,
  across: Float64Array,
  { ringing, blur }: Effects,
  from: number,
  to: number,
): void {
  const { now: nowA, before: beforeA, feedback1: firstA, feedback2: secondA } = filter.resonators[0];
  const { now: nowB, before: beforeB, feedback1: firstB, feedback2: secondB } = filter.resonators[1];
  const [centre, near, far] = filter.blur;
  bend.fill(0, from - 2, from).fill(0, to, to + 2);
  for (let k = from, a1 = 0, a2 = 0, b1 = 0, b2 = 0; k < to; k++) {
    const a = nowA * bend[k] + beforeA * bend[k - 1] + secondA * a2 + firstA * a1;
    const b = nowB * bend[k] + beforeB * bend[k - 1] + secondB * b2 + firstB * b1;
    ringing[k] += across[k] * (a + b);
    blur[k] +=
      across[k] * (centre * bend[k] + near * (bend[k - 1] + bend[k + 1]) + far * (bend[k - 2] + bend[k + 2]));
    a2 = a1;
    a1 = a;
    b2 = b1;
    b1 = b;
  }
}

/** The adjoint of `addErrors`: runs backwards in time to find how the cost changes with each bend. */
function traceBack(
  filter: ErrorFilter,
  { ringing, blur }: Effects,
  bend: Float64Array,
  across: Float64Array,
  pull: Float64Array,
  from: number,
  to: number,
): void {
  const { now: nowA, before: beforeA, feedback1: firstA, feedback2: secondA } = filter.resonators[0];
  const { now: nowB, before: beforeB, feedback1: firstB, feedback2: secondB } = filter.resonators[1];
  const [centre, near, far] = filter.blur;
  pull[from - 1] = pull[to] = 0;
  for (let k = to - 1, a1 = 0, a2 = 0, b1 = 0, b2 = 0; k >= from; k--) {
    const rung = across[k] * ringing[k];
    const a = rung + secondA * a2 + firstA * a1;
    const b = rung + secondB * b2 + firstB * b1;
    const blurred =
      centre * across[k] * blur[k] +
      near * (across[k - 1] * blur[k - 1] + across[k + 1] * blur[k + 1]) +
      far * (across[k - 2] * blur[k - 2] + across[k + 2] * blur[k + 2]);
    pull[k] = nowA * a + beforeA * a1 + nowB * b + beforeB * b1 + blurred + filter.effortCost * bend[k];
    a2 = a1;
    a1 = a;
    b2 = b1;
    b1 = b;
  }
}
