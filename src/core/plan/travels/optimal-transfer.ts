// The linear-quadratic transfer in a fixed time, with any of the end states pinned and a constant disturbance.
// After Glielmo and Vasca (2000). With every state pinned and none weighted it is the minimum-energy transfer.
import { LuDecomposition, Matrix } from 'ml-matrix';
import { UnringError } from '../../errors.js';
import { dot } from '../../math/numbers.js';
import { eigenvalues } from '../../math/eigenvalues.js';
import { matrixExponential } from '../../math/matrix-exponential.js';
import { type DrivenSystem, type Vector, transform } from './transfer.js';

/** Minimises the integral of u² + the sum of `stateWeights[i] * x[i]²`. */
export interface TransferTask extends DrivenSystem {
  start: Vector;
  /** A state that is undefined here is free. */
  end: readonly (number | undefined)[];
  duration: number;
  stateWeights?: Vector;
}

export interface TransferPoint {
  state: number[];
  input: number;
}

export interface Transfer {
  cost: number;
  /** `steps` + 1 evenly spaced points, from the start to the end. */
  sample(steps: number): TransferPoint[];
}

/** The costate has modes that grow, so the time is cut into stages over which none grows by more than e to this. */
const MOST_GROWTH = 6;
const MOST_STAGES = 100;

/** The dynamics of (state, costate, 1, the integral of drift . costate). */
function hamiltonian({ a, b, drift, stateWeights }: TransferTask): Matrix {
  const n = b.length;
  const system = Matrix.zeros(2 * n + 2, 2 * n + 2);
  for (let i = 0; i < n; i++) {
    for (let j = 0; j < n; j++) {
      system.set(i, j, a[i][j]);
      system.set(i, n + j, b[i] * b[j]);
      system.set(n + i, n + j, -a[j][i]);
    }
    system.set(n + i, i, stateWeights?.[i] ?? 0);
    system.set(i, 2 * n, drift?.[i] ?? 0);
    system.set(2 * n + 1, n + i, drift?.[i] ?? 0);
  }
  return system;
}

/** Multiple shooting: the state and costate at each stage's start and at the end, from one linear system. */
function shoot({ start, end }: TransferTask, acrossStage: Matrix, stages: number): number[][] {
  const n = start.length;
  const [width, last] = [2 * n, 2 * n * stages];
  const equations = Matrix.zeros(last + width, last + width);
  const known = Matrix.zeros(last + width, 1);
  for (let row = 0; row < last; row++) {
    const i = row % width;
    for (let j = 0; j < width; j++) equations.set(row, row - i + j, -acrossStage.get(i, j));
    equations.set(row, row + width, 1);
    known.set(row, 0, acrossStage.get(i, width));
  }
  for (let i = 0; i < n; i++) {
    equations.set(last + i, i, 1);
    known.set(last + i, 0, start[i]);
    // A free state has no costate at the end.
    equations.set(last + n + i, last + i + (end[i] === undefined ? n : 0), 1);
    known.set(last + n + i, 0, end[i] ?? 0);
  }
  const factors = new LuDecomposition(equations);
  if (factors.isSingular())
    throw new UnringError('The input cannot steer every pinned state: leave some free');
  const solution = factors.solve(known).getColumn(0);
  return Array.from({ length: stages + 1 }, (_, k) => [...solution.slice(k * width, (k + 1) * width), 1, 0]);
}

/** No limit is put on the input or the states: check them afterwards. */
export function optimalTransfer(task: TransferTask): Transfer {
  const { b, duration } = task;
  if (!(duration > 0)) throw new UnringError('A transfer needs a duration above 0');
  const n = b.length;
  const system = hamiltonian(task);
  const growth = duration * Math.max(...eigenvalues(system).map(({ re }) => re));
  const stages = Math.max(1, Math.ceil(growth / MOST_GROWTH));
  if (stages > MOST_STAGES) throw new UnringError('The transfer spans too many time constants: shorten it');
  const across = (seconds: number): Matrix => matrixExponential(Matrix.mul(system, seconds));
  const acrossStage = across(duration / stages);
  const nodes = shoot(task, acrossStage, stages);

  // The derivative of costate . state is the running cost plus drift . costate.
  const pairing = (node: number[]): number => dot(node.slice(n, 2 * n), node);
  const driftTerm = nodes
    .slice(0, -1)
    .reduce((sum, node) => sum + dot(acrossStage.getRow(2 * n + 1), node), 0);
  return {
    cost: pairing(nodes[stages]) - pairing(nodes[0]) - driftTerm,
    sample(steps: number): TransferPoint[] {
      const acrossStep = across(duration / steps).to2DArray();
      let [stage, point] = [-1, nodes[0]];
      return Array.from({ length: steps + 1 }, (_, k) => {
        const position = (k * stages) / steps;
        if (position < stage + 1) {
          point = transform(acrossStep, point);
        } else {
          stage = Math.floor(position);
          point = transform(across(((position - stage) * duration) / stages).to2DArray(), nodes[stage]);
        }
        return { state: point.slice(0, n), input: dot(b, point.slice(n)) };
      });
    },
  };
}
