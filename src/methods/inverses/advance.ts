// The advance inverse of a system with several inputs and outputs, after Schurig (2020): look far enough
// ahead that solving for a held input gives a stable filter.
import { Matrix, SingularValueDecomposition, inverse, solve } from 'ml-matrix';
import { UnringError } from '../../core/errors.js';
import { spectralRadius } from '../../core/math/eigenvalues.js';
import { solveDiscreteRiccati } from '../../core/math/riccati.js';
import { type StateSpace, simulate } from '../../core/math/state-space.js';

export interface AdvanceInverse {
  /** How many samples ahead the target is read. */
  advance: number;
  /** From the advanced targets to the commands. */
  filter: StateSpace;
  /** The size of the filter's slowest pole. */
  radius: number;
}

const MAX_ADVANCE = 400;
const WORST_CONDITION = 1e8;
/** So small beside the input's weight that the regulator only mirrors the unstable poles. */
const MIRRORING_STATE_WEIGHT = 1e-12;

/** The filter for each advance at which the step response can be inverted. */
function* candidates({ a, b, c, d }: StateSpace): Generator<AdvanceInverse> {
  if (d.rows !== d.columns) throw new UnringError('The advance inverse needs as many inputs as outputs.');
  let [stepResponse, ahead] = [d, c];
  for (let advance = 0; advance <= MAX_ADVANCE; advance++) {
    if (new SingularValueDecomposition(stepResponse).condition < WORST_CONDITION) {
      const direct = inverse(stepResponse);
      const fromState = direct.mmul(ahead).neg();
      const filter = { a: b.mmul(fromState).add(a), b: b.mmul(direct), c: fromState, d: direct };
      yield { advance, filter, radius: spectralRadius(filter.a) };
    }
    [stepResponse, ahead] = [ahead.mmul(b).add(stepResponse), ahead.mmul(a)];
  }
}

/**
 * The inverse with the least advance whose poles are smaller than `poleLimit`, which by default is halfway
 * from the system's slowest pole to the unit circle. Each further advance costs accuracy.
 */
export function advanceInverse(
  system: StateSpace,
  poleLimit = (1 + spectralRadius(system.a)) / 2,
): AdvanceInverse {
  if (spectralRadius(system.a) >= 1)
    throw new UnringError(
      'The advance inverse needs a stable system. Close a feedback loop around it first.',
    );
  // The radius does not fall steadily with the advance, so each one is tried in turn.
  for (const candidate of candidates(system)) if (candidate.radius < poleLimit) return candidate;
  throw new UnringError(`No advance up to ${MAX_ADVANCE} samples gives a stable filter. Use B-splines.`);
}

/** Inverts at a chosen advance, mirroring unstable poles into the unit circle and restoring the steady gain. */
export function mirroredAdvanceInverse(system: StateSpace, advance: number): AdvanceInverse {
  for (const candidate of candidates(system)) {
    if (candidate.advance !== advance) continue;
    const { a, b, c, d } = candidate.filter;
    const [states, inputs] = [Matrix.eye(a.rows), Matrix.eye(d.rows)];
    const p = solveDiscreteRiccati({ a, b: system.b }, Matrix.mul(states, MIRRORING_STATE_WEIGHT), inputs);
    const priced = system.b.transpose().mmul(p);
    const gain = solve(priced.mmul(system.b).add(inputs), priced.mmul(a));
    const stable = Matrix.sub(a, system.b.mmul(gain));
    // The filter's state copies the system's, so the output follows from it too.
    const steadyState = solve(Matrix.sub(states, stable), b);
    const fromState = Matrix.sub(c, gain);
    const steadyGain = system.c.mmul(steadyState).add(system.d.mmul(fromState.mmul(steadyState).add(d)));
    const restore = inverse(steadyGain);
    const filter = { a: stable, b: b.mmul(restore), c: fromState, d: d.mmul(restore) };
    return { advance, filter, radius: spectralRadius(stable) };
  }
  throw new UnringError(`The step response cannot be inverted at an advance of ${advance}. Choose another.`);
}

/** One command per input, for one target per output. Targets should rest at zero for `advance` samples. */
export function advanceCommands(
  { advance, filter }: AdvanceInverse,
  targets: readonly Float64Array[],
): Float64Array[] {
  return simulate(
    filter,
    targets.map((target) => target.map((_, k) => target[Math.min(k + advance, target.length - 1)])),
  );
}
