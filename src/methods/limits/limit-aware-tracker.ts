// A linear-quadratic tracker that penalises a limit only while it is broken, now or a moment ahead.
// After Kim, Jon and Lee (2020); see docs/design/papers.md.
import { Matrix, inverse, solve } from 'ml-matrix';
import { dot } from '../../core/math/numbers.js';
import { solveRiccati } from '../../core/math/riccati.js';
import { type Dynamics, blockMatrix, zeroOrderHold } from '../../core/math/state-space.js';

/** One side of a limit: `state . x + input . u` should stay below a bound that is given at each sample. */
export interface SoftLimit {
  state: readonly number[];
  /** Seen only by the prediction. Zero unless given. */
  input?: readonly number[];
  /** The penalty on the squared excess at present. */
  weightNow: number;
  /** The penalty on the squared excess that is predicted. */
  weightAhead: number;
}

/** Continuous dynamics whose output `c x` should follow a reference. */
export interface TrackingProblem extends Dynamics {
  c: Matrix;
  errorWeight: Matrix;
  inputWeight: Matrix;
  limits: readonly SoftLimit[];
  predictionSeconds: number;
}

const weighted = (left: Matrix, weight: Matrix, right = left): Matrix =>
  left.transpose().mmul(weight).mmul(right);

/** The penalties are soft, so nothing is guaranteed: check the result against the limits. */
export class LimitAwareTracker {
  private readonly present: Matrix;
  private readonly aheadFromState: Matrix;
  private readonly aheadFromInput: Matrix;
  private readonly aheadRows: number[][];
  private readonly gains = new Map<string, number[][]>();

  constructor(private readonly problem: TrackingProblem) {
    const { limits, b, predictionSeconds } = problem;
    const ahead = zeroOrderHold(problem, predictionSeconds);
    this.present = new Matrix(limits.map(({ state }) => [...state]));
    this.aheadFromState = this.present.mmul(ahead.a);
    this.aheadFromInput = this.present
      .mmul(ahead.b)
      .add(new Matrix(limits.map(({ input }) => (input ? [...input] : Array(b.columns).fill(0)))));
    this.aheadRows = blockMatrix([[this.aheadFromState, this.aheadFromInput]]).to2DArray();
  }

  /** The input to apply now. `bounds` has one entry per limit; Infinity lifts that limit. */
  input(state: readonly number[], reference: readonly number[], bounds: readonly number[]): number[] {
    const { limits } = this.problem;
    const now = limits.map((limit, i) => (dot(limit.state, state) >= bounds[i] ? limit.weightNow : 0));
    const known = [...state, ...reference, ...bounds.map((bound) => (bound === Infinity ? 0 : bound))];
    const inputWith = (ahead: number[]): number[] => this.gain(now, ahead).map((row) => dot(row, known));
    const trial = [...state, ...inputWith(limits.map(() => 0))];
    return inputWith(
      limits.map((limit, i) => (dot(this.aheadRows[i], trial) >= bounds[i] ? limit.weightAhead : 0)),
    );
  }

  private gain(now: number[], ahead: number[]): number[][] {
    const pattern = `${now} ${ahead}`;
    const gain = this.gains.get(pattern) ?? this.steadyGain(Matrix.diag(now), Matrix.diag(ahead));
    this.gains.set(pattern, gain);
    return gain;
  }

  /** From the state, the reference and the bounds to the input, for one pattern of penalties. */
  private steadyGain(now: Matrix, ahead: Matrix): number[][] {
    const { a, b, c, errorWeight, inputWeight } = this.problem;
    const { present, aheadFromState, aheadFromInput } = this;
    const inputCost = weighted(aheadFromInput, ahead).add(inputWeight);
    const perInputCost = inverse(inputCost);
    // Completing the square: the input that answers a predicted excess, and the penalty that remains.
    const answer = perInputCost.mmul(aheadFromInput.transpose()).mmul(ahead);
    const remaining = Matrix.sub(ahead, ahead.mmul(aheadFromInput).mmul(answer));
    const drift = Matrix.sub(a, b.mmul(answer).mmul(aheadFromState));
    const stateCost = weighted(c, errorWeight)
      .add(weighted(present, now))
      .add(weighted(aheadFromState, remaining));
    const p = solveRiccati({ a: drift, b }, stateCost, inputCost);

    const steer = perInputCost.mmul(b.transpose());
    const closedLoop = Matrix.sub(drift, b.mmul(steer).mmul(p));
    const feedforward = (pull: Matrix): Matrix => steer.mmul(solve(closedLoop.transpose(), pull)).neg();
    const pullOfBounds = present
      .transpose()
      .mmul(now)
      .sub(p.mmul(b).mmul(answer))
      .add(aheadFromState.transpose().mmul(remaining));
    return blockMatrix([
      [
        steer.mmul(p).add(answer.mmul(aheadFromState)).neg(),
        feedforward(c.transpose().mmul(errorWeight)),
        feedforward(pullOfBounds).add(answer),
      ],
    ]).to2DArray();
  }
}
