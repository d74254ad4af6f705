// The minimum-energy transfer when the input is limited, on a grid of held inputs.
// After Christiansen, Maurer and Zirn (2008): the optimum is an unlimited optimum, clipped.
import { Cholesky } from '../../math/cholesky.js';
import { clamp, dot } from '../../math/numbers.js';
import { type DrivenSystem, type Vector, advance, heldFor, transform } from './transfer.js';

const MOST_NEWTON_STEPS = 60;
const MOST_HALVINGS = 40;
/** The end state may be missed by this fraction of the change, measured in the input that would mend it. */
const TOLERANCE = 1e-8;
/** A clipped step keeps this share of its weight, so that Newton's matrix stays positive definite. */
const CLIPPED_WEIGHT = 1e-7;

export class BoundedTransfer {
  private readonly held: Required<DrivenSystem>;
  /** What a unit input does to the end state, by the number of steps that follow it. Shared by all durations. */
  private readonly effects: Vector[];

  constructor(system: DrivenSystem, stepSeconds: number) {
    this.held = heldFor(system, stepSeconds);
    this.effects = [this.held.b];
  }

  /** The state one step later. */
  step(state: Vector, input: number): number[] {
    return advance(this.held, state, input);
  }

  /** The `steps` inputs within ±`limit` that have the least sum of squares, or undefined if there are none. */
  inputs(start: Vector, end: Vector, steps: number, limit: number): Float64Array | undefined {
    const { effects } = this;
    while (effects.length < steps) effects.push(transform(this.held.a, effects[effects.length - 1]));
    let coasting = start;
    for (let k = 0; k < steps; k++) coasting = this.step(coasting, 0);
    const change = end.map((value, i) => value - coasting[i]);
    try {
      return solveDual(effects.slice(0, steps).reverse(), change, limit);
    } catch (error) {
      // Too few steps to steer every state.
      if (error instanceof RangeError) return undefined;
      throw error;
    }
  }
}

/** Finds n such that the inputs clip(effect . n) make the change: Newton's method on the convex dual problem. */
function solveDual(effects: readonly Vector[], change: Vector, limit: number): Float64Array | undefined {
  const size = change.length;
  const inputs = new Float64Array(effects.length);
  /** Sets `inputs`, and returns the dual objective. */
  const tryMultipliers = (multipliers: Vector): number => {
    let objective = -dot(multipliers, change);
    for (let k = 0; k < inputs.length; k++) {
      const wanted = dot(multipliers, effects[k]);
      inputs[k] = clamp(wanted, -limit, limit);
      objective += inputs[k] * (wanted - inputs[k] / 2);
    }
    return objective;
  };
  const curvature = (): Cholesky =>
    new Cholesky(size, (i, j) => {
      let sum = 0;
      for (let k = 0; k < inputs.length; k++)
        sum += effects[k][i] * effects[k][j] * (Math.abs(inputs[k]) < limit ? 1 : CLIPPED_WEIGHT);
      return sum;
    });

  let multipliers = change.map(() => 0);
  let [objective, scale] = [0, 0];
  for (let iteration = 0; iteration < MOST_NEWTON_STEPS; iteration++) {
    const miss = change.map((value, i) =>
      effects.reduce((rest, effect, k) => rest - effect[i] * inputs[k], value),
    );
    const direction = Float64Array.from(miss);
    curvature().solveInPlace(direction);
    const mending = dot(miss, direction);
    scale ||= mending;
    if (mending <= TOLERANCE ** 2 * scale) return inputs;
    const [from, before] = [multipliers, objective];
    for (let halvings = 0; halvings < MOST_HALVINGS; halvings++) {
      multipliers = from.map((value, i) => value + direction[i] / 2 ** halvings);
      objective = tryMultipliers(multipliers);
      if (objective <= before + 1e-12 * scale) break;
    }
    // The dual bounds the energy from below, so past the energy of full input there is no solution.
    if (-2 * objective > inputs.length * limit * limit) return undefined;
  }
  return undefined;
}
