// The time-optimal, bang-bang transfer, with dry friction. After Christiansen, Maurer and Zirn (2008).
import { Matrix, solve } from 'ml-matrix';
import { UnringError } from '../../core/errors.js';
import { findRoot } from '../../core/math/find-root.js';
import { BoundedTransfer } from '../../core/plan/travels/bounded-transfer.js';
import {
  type DrivenSystem,
  type Vector,
  advance,
  heldFor,
  transform,
} from '../../core/plan/travels/transfer.js';

export interface FastestTask extends DrivenSystem {
  start: Vector;
  end: Vector;
  /** The largest size of the input. */
  limit: number;
  /** Makes `drift` dry friction, which turns round while the state with this index is negative. Sticking is ignored. */
  frictionState?: number;
}

export interface Phase {
  seconds: number;
  /** Of the input, which is at its limit. */
  inputSign: number;
  /** Of the friction state. */
  speedSign: number;
}

const GRID_STEPS = 400;
const BISECTIONS = 12;
const MOST_NEWTON_STEPS = 50;
const CROSSING_SAMPLES = 16;

function stepOver(task: FastestTask, phase: Phase, state: Vector, seconds = phase.seconds): number[] {
  return advance(heldFor(during(task, phase), seconds), state, phase.inputSign * task.limit);
}

function during(task: FastestTask, { speedSign }: Phase): DrivenSystem {
  return { ...task, drift: task.drift?.map((value) => value * speedSign) };
}

/** What must vanish: the speed wherever friction turns, and the miss at the end. With its slope by each duration. */
function conditions(task: FastestTask, phases: readonly Phase[]): { miss: Matrix; slopes: Matrix } {
  const miss: number[] = [];
  const slopes: number[][] = [];
  let state = task.start;
  let tangents: Vector[] = [];
  const demand = (index: number, value: number): void => {
    miss.push(state[index] - value);
    slopes.push(phases.map((_, k) => tangents[k]?.[index] ?? 0));
  };
  phases.forEach((phase, k) => {
    const [system, input] = [during(task, phase), phase.inputSign * task.limit];
    const held = heldFor(system, phase.seconds);
    state = advance(held, state, input);
    tangents = [...tangents.map((tangent) => transform(held.a, tangent)), advance(system, state, input)];
    if (phases[k + 1]?.speedSign === -phase.speedSign) demand(task.frictionState ?? 0, 0);
  });
  task.end.forEach((value, index) => demand(index, value));
  return { miss: Matrix.columnVector(miss), slopes: new Matrix(slopes) };
}

/** Damped Newton on the durations, which stay positive. */
function refine(task: FastestTask, guess: Phase[]): Phase[] {
  let phases = guess;
  for (let iteration = 0; iteration < MOST_NEWTON_STEPS; iteration++) {
    const { miss, slopes } = conditions(task, phases);
    const excess = solve(slopes, miss, !slopes.isSquare()).getColumn(0);
    const largest = Math.max(...phases.map(({ seconds }, k) => Math.abs(excess[k]) / seconds));
    const damping = Math.min(1, 0.5 / largest);
    phases = phases.map((phase, k) => ({ ...phase, seconds: phase.seconds - damping * excess[k] }));
    if (largest < 1e-9 && slopes.rows <= slopes.columns) return phases;
  }
  throw new UnringError('No bang-bang transfer was found: the switching pattern may be degenerate');
}

/** The least-energy input turns bang-bang as its time runs out, and so shows the pattern of switches. */
function guessPhases(task: FastestTask, longestSeconds: number): Phase[] {
  const inputsFor = (seconds: number): Float64Array | undefined =>
    new BoundedTransfer(task, seconds / GRID_STEPS).inputs(task.start, task.end, GRID_STEPS, task.limit);
  let [tooShort, enough, inputs] = [0, longestSeconds, inputsFor(longestSeconds)];
  if (!inputs) throw new UnringError(`The transfer cannot be made in ${longestSeconds} s: allow more time`);
  while (enough - tooShort > enough / 2 ** BISECTIONS) {
    const middle = (tooShort + enough) / 2;
    const found = inputsFor(middle);
    if (found) [enough, inputs] = [middle, found];
    else tooShort = middle;
  }
  const phases: Phase[] = [];
  for (const input of inputs) {
    const inputSign = input < 0 ? -1 : 1;
    if (phases.at(-1)?.inputSign !== inputSign) phases.push({ seconds: 0, inputSign, speedSign: 1 });
    phases[phases.length - 1].seconds += enough / GRID_STEPS;
  }
  return phases;
}

/** Cuts the phases where the speed reverses. The dips at the very ends, while the drive builds up, do not count. */
function splitAtReversals(task: FastestTask, phases: Phase[], speedIndex: number): Phase[] {
  let [state, speedSign] = [task.start, 1];
  return phases.flatMap((phase, k) => {
    const from = state;
    const speedAt = (seconds: number): number => stepOver(task, phase, from, seconds)[speedIndex];
    const [parts, step]: [Phase[], number] = [[], phase.seconds / CROSSING_SAMPLES];
    let cut = 0;
    for (let i = 1; i <= CROSSING_SAMPLES && k < phases.length - 1; i++) {
      if (speedAt(i * step) * speedSign >= 0) continue;
      const crossing = findRoot(speedAt, (i - 1) * step, i * step, 1e-6 * step);
      parts.push({ ...phase, seconds: crossing - cut, speedSign });
      [cut, speedSign] = [crossing, -speedSign];
    }
    state = stepOver(task, phase, from);
    return [...parts, { ...phase, seconds: phase.seconds - cut, speedSign }];
  });
}

/** `longestSeconds` is any time in which the transfer can be made. The motion must set out forwards. */
export function fastestTransfer(task: FastestTask, longestSeconds: number): Phase[] {
  const forwards = refine(task, guessPhases(task, longestSeconds));
  if (task.frictionState === undefined) return forwards;
  return refine(task, splitAtReversals(task, forwards, task.frictionState));
}

/** How fast each phase lengthens with a parameter: enough to retune a stored move without solving again. */
export function phaseSensitivities(
  taskFor: (parameter: number) => FastestTask,
  parameter: number,
  phases: readonly Phase[],
): number[] {
  const nudge = 1e-5 * (Math.abs(parameter) || 1);
  const [below, at, above] = [-nudge, 0, nudge].map((by) => conditions(taskFor(parameter + by), phases));
  return solve(at.slopes, below.miss.sub(above.miss).div(2 * nudge)).getColumn(0);
}
