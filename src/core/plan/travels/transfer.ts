// The task that the transfer solvers share: taking a linear system with one input from one state to another.
import { Matrix } from 'ml-matrix';
import { dot } from '../../math/numbers.js';
import { zeroOrderHold } from '../../math/state-space.js';

export type Vector = readonly number[];

/** x' = a x + b u + drift. */
export interface DrivenSystem {
  a: readonly Vector[];
  b: Vector;
  /** A constant disturbance, such as dry friction or a load. Default none. */
  drift?: Vector;
}

export const transform = (matrix: readonly Vector[], vector: Vector): number[] =>
  matrix.map((row) => dot(row, vector));

const toMatrix = (rows: readonly Vector[]): Matrix => new Matrix(rows.map((row) => [...row]));

/** The exact step x <- a x + b u + drift for an input that is held for `seconds`. */
export function heldFor({ a, b, drift }: DrivenSystem, seconds: number): Required<DrivenSystem> {
  const inputs = new Matrix(b.map((value, i) => [value, drift?.[i] ?? 0]));
  const held = zeroOrderHold({ a: toMatrix(a), b: inputs }, seconds);
  return { a: held.a.to2DArray(), b: held.b.getColumn(0), drift: held.b.getColumn(1) };
}

/** The right-hand side: the slope of a system's state, or the next state of one from `heldFor`. */
export function advance({ a, b, drift }: DrivenSystem, state: Vector, input: number): number[] {
  return a.map((row, i) => dot(row, state) + b[i] * input + (drift?.[i] ?? 0));
}
