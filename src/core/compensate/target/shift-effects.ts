// The errors that the target's accelerations leave on the print, and how their cost changes with each acceleration.
// Both loops run the two axes' four resonators side by side in local variables, which is what makes them fast.
import type { ErrorFilter } from './error-filter.js';

const arrays = (count: number, capacity: number): Float64Array[] =>
  Array.from({ length: count }, () => new Float64Array(capacity));

/** How much of an error shows at each knot. */
export class ErrorWeights {
  /** Points across the path. Its squared size is the length of line that the knot lays, so 0 on a travel. */
  readonly acrossX: Float64Array;
  readonly acrossY: Float64Array;
  /** The cost of ringing along the path, against 1 for ringing across it. */
  along = 0;

  constructor(capacity: number) {
    [this.acrossX, this.acrossY] = arrays(2, capacity);
  }
}

/** The costed effects of some motion, per knot. */
export class Effects {
  readonly accelX: Float64Array;
  readonly accelY: Float64Array;
  /** These three are weighted. Blur along the path is the same on any day, so the extruder follows it. */
  readonly ringingAcross: Float64Array;
  readonly ringingAlong: Float64Array;
  readonly blur: Float64Array;

  constructor(capacity: number) {
    [this.accelX, this.accelY, this.ringingAcross, this.ringingAlong, this.blur] = arrays(5, capacity);
  }

  add(other: Effects, amount: number, from: number, to: number): void {
    const { accelX, accelY, ringingAcross, ringingAlong, blur } = this;
    for (let k = from; k < to; k++) {
      accelX[k] += amount * other.accelX[k];
      accelY[k] += amount * other.accelY[k];
      ringingAcross[k] += amount * other.ringingAcross[k];
      ringingAlong[k] += amount * other.ringingAlong[k];
      blur[k] += amount * other.blur[k];
    }
  }
}

/** Fills in the errors from the accelerations, at knot `from` and those before `to`. Returns the cost of both. */
export function findEffects(
  filters: readonly ErrorFilter[],
  { acrossX, acrossY, along }: ErrorWeights,
  { accelX, accelY, ringingAcross, ringingAlong, blur }: Effects,
  from: number,
  to: number,
): number {
  const { main: a, second: b, blur: blurX, effortCost: effortX } = filters[0];
  const { main: c, second: d, blur: blurY, effortCost: effortY } = filters[1];
  for (let i = 0; i < 2; i++) {
    accelX[from - 1 - i] = accelY[from - 1 - i] = blur[from - 1 - i] = 0;
    accelX[to + i] = accelY[to + i] = blur[to + i] = 0;
  }
  let cost = 0;
  for (let k = from, a1 = 0, a2 = 0, b1 = 0, b2 = 0, c1 = 0, c2 = 0, d1 = 0, d2 = 0; k < to; k++) {
    const x = accelX[k];
    const y = accelY[k];
    const xBefore = accelX[k - 1];
    const yBefore = accelY[k - 1];
    const a0 = a.now * x + a.before * xBefore + a.feedback2 * a2 + a.feedback1 * a1;
    const b0 = b.now * x + b.before * xBefore + b.feedback2 * b2 + b.feedback1 * b1;
    const c0 = c.now * y + c.before * yBefore + c.feedback2 * c2 + c.feedback1 * c1;
    const d0 = d.now * y + d.before * yBefore + d.feedback2 * d2 + d.feedback1 * d1;
    const across = (ringingAcross[k] = acrossX[k] * (a0 + b0) + acrossY[k] * (c0 + d0));
    const ahead = (ringingAlong[k] = acrossY[k] * (a0 + b0) - acrossX[k] * (c0 + d0));
    const blurred = (blur[k] =
      acrossX[k] *
        (blurX.centre * x +
          blurX.near * (xBefore + accelX[k + 1]) +
          blurX.far * (accelX[k - 2] + accelX[k + 2])) +
      acrossY[k] *
        (blurY.centre * y +
          blurY.near * (yBefore + accelY[k + 1]) +
          blurY.far * (accelY[k - 2] + accelY[k + 2])));
    cost += across * across + along * ahead * ahead + blurred * blurred;
    cost += effortX * x * x + effortY * y * y;
    a2 = a1;
    a1 = a0;
    b2 = b1;
    b1 = b0;
    c2 = c1;
    c1 = c0;
    d2 = d1;
    d1 = d0;
  }
  return cost;
}

/** The adjoint of `findEffects`. Runs backwards in time, and leaves in `pull`'s accelerations half the cost's slope for each. */
export function traceBack(
  filters: readonly ErrorFilter[],
  { acrossX, acrossY, along }: ErrorWeights,
  { accelX, accelY, ringingAcross, ringingAlong, blur }: Effects,
  { accelX: pullX, accelY: pullY }: Effects,
  from: number,
  to: number,
): void {
  const { main: a, second: b, blur: blurX, effortCost: effortX } = filters[0];
  const { main: c, second: d, blur: blurY, effortCost: effortY } = filters[1];
  pullX[from - 1] = pullX[to] = pullY[from - 1] = pullY[to] = 0;
  for (let k = to - 1, a1 = 0, a2 = 0, b1 = 0, b2 = 0, c1 = 0, c2 = 0, d1 = 0, d2 = 0; k >= from; k--) {
    const ahead = along * ringingAlong[k];
    const x = acrossX[k] * ringingAcross[k] + acrossY[k] * ahead;
    const y = acrossY[k] * ringingAcross[k] - acrossX[k] * ahead;
    const a0 = x + a.feedback2 * a2 + a.feedback1 * a1;
    const b0 = x + b.feedback2 * b2 + b.feedback1 * b1;
    const c0 = y + c.feedback2 * c2 + c.feedback1 * c1;
    const d0 = y + d.feedback2 * d2 + d.feedback1 * d1;
    const blurredX =
      blurX.centre * acrossX[k] * blur[k] +
      blurX.near * (acrossX[k - 1] * blur[k - 1] + acrossX[k + 1] * blur[k + 1]) +
      blurX.far * (acrossX[k - 2] * blur[k - 2] + acrossX[k + 2] * blur[k + 2]);
    const blurredY =
      blurY.centre * acrossY[k] * blur[k] +
      blurY.near * (acrossY[k - 1] * blur[k - 1] + acrossY[k + 1] * blur[k + 1]) +
      blurY.far * (acrossY[k - 2] * blur[k - 2] + acrossY[k + 2] * blur[k + 2]);
    pullX[k] = a.now * a0 + a.before * a1 + b.now * b0 + b.before * b1 + blurredX + effortX * accelX[k];
    pullY[k] = c.now * c0 + c.before * c1 + d.now * d0 + d.before * d1 + blurredY + effortY * accelY[k];
    a2 = a1;
    a1 = a0;
    b2 = b1;
    b1 = b0;
    c2 = c1;
    c1 = c0;
    d2 = d1;
    d1 = d0;
  }
}
