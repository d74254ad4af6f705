// Linear systems in state-space form: sampling them, and running a sampled one.
import { Matrix } from 'ml-matrix';
import { matrixExponential } from './matrix-exponential.js';

/** x' = a x + b u or, once sampled, x[k + 1] = a x[k] + b u[k]. */
export interface Dynamics {
  a: Matrix;
  b: Matrix;
}

/** Dynamics with the output y = c x + d u. */
export interface StateSpace extends Dynamics {
  c: Matrix;
  d: Matrix;
}

/** Joins a grid of matrices into one. */
export function blockMatrix(blocks: readonly (readonly Matrix[])[]): Matrix {
  return new Matrix(
    blocks.flatMap((band) =>
      Array.from({ length: band[0].rows }, (_, row) => band.flatMap((block) => block.getRow(row))),
    ),
  );
}

/** The exact sampled dynamics for an input that is held over each step. Other fields carry over. */
export function zeroOrderHold<System extends Dynamics>(system: System, stepSeconds: number): System {
  const [states, inputs] = [system.b.rows, system.b.columns];
  const exact = matrixExponential(
    blockMatrix([[system.a, system.b], [Matrix.zeros(inputs, states + inputs)]]).mul(stepSeconds),
  );
  return {
    ...system,
    a: exact.subMatrix(0, states - 1, 0, states - 1),
    b: exact.subMatrix(0, states - 1, states, states + inputs - 1),
  };
}

/** Runs a sampled system from zero state. Takes one signal per input and returns one per output. */
export function simulate({ a, b, c, d }: StateSpace, inputs: readonly ArrayLike<number>[]): Float64Array[] {
  const [states, samples] = [a.rows, inputs[0].length];
  const rows = blockMatrix([
    [a, b],
    [c, d],
  ]).to2DArray();
  const outputs = Array.from({ length: c.rows }, () => new Float64Array(samples));
  const stateAndInput = new Float64Array(states + inputs.length);
  const next = new Float64Array(states);
  for (let k = 0; k < samples; k++) {
    for (let i = 0; i < inputs.length; i++) stateAndInput[states + i] = inputs[i][k];
    for (let i = 0; i < rows.length; i++) {
      let sum = 0;
      for (let j = 0; j < stateAndInput.length; j++) sum += rows[i][j] * stateAndInput[j];
      if (i < states) next[i] = sum;
      else outputs[i - states][k] = sum;
    }
    stateAndInput.set(next);
  }
  return outputs;
}
