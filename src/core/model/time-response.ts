// Runs a sampled command through an axis model.
import { Matrix } from 'ml-matrix';
import { matrixExponential } from '../math/matrix-exponential.js';
import type { AxisModel, TransferFunction } from './axis-model.js';

/** next = transition * state + fromBefore * u[k - 1] + fromNow * u[k], read out through `output`. */
interface SteppedTerm {
  stepSeconds: number;
  transition: Float64Array;
  fromBefore: Float64Array;
  fromNow: Float64Array;
  output: Float64Array;
}

const knownTerms = new WeakMap<TransferFunction, SteppedTerm>();

function stepped(term: TransferFunction, stepSeconds: number): SteppedTerm {
  const known = knownTerms.get(term);
  if (known?.stepSeconds === stepSeconds) return known;
  const { numerator, denominator } = term;
  const order = denominator.length - 1;
  // Time is counted in units of the mean pole, which keeps the companion form well scaled.
  const rate = Math.abs(denominator[order]) ** (1 / order);
  const scaled = (polynomial: readonly number[], power: number): number =>
    (polynomial.at(-1 - power) ?? 0) / rate ** (order - power);
  const step = rate * stepSeconds;
  // Two extra states carry the command and its change over the step.
  const system = Matrix.zeros(order + 2, order + 2);
  for (let i = 0; i < order; i++) {
    system.set(i, i + 1, step);
    system.set(order - 1, i, -step * scaled(denominator, i));
  }
  system.set(order, order + 1, 1);
  const exact = matrixExponential(system);
  const vector = (entry: (i: number) => number): Float64Array =>
    Float64Array.from({ length: order }, (_, i) => entry(i));
  const result = {
    stepSeconds,
    transition: Float64Array.from(exact.subMatrix(0, order - 1, 0, order - 1).to1DArray()),
    fromBefore: vector((i) => exact.get(i, order) - exact.get(i, order + 1)),
    fromNow: vector((i) => exact.get(i, order + 1)),
    output: vector((i) => scaled(numerator, i)),
  };
  knownTerms.set(term, result);
  return result;
}

function addTerm(term: SteppedTerm, command: Float64Array, response: Float64Array): void {
  const { transition, fromBefore, fromNow, output } = term;
  const order = output.length;
  let [state, next] = [new Float64Array(order), new Float64Array(order)];
  for (let k = 1; k < command.length; k++) {
    const before = command[k - 1] - command[0];
    const now = command[k] - command[0];
    for (let i = 0; i < order; i++) {
      let value = fromBefore[i] * before + fromNow[i] * now;
      for (let j = 0; j < order; j++) value += transition[i * order + j] * state[j];
      next[i] = value;
      response[k] += output[i] * value;
    }
    const spare = state;
    state = next;
    next = spare;
  }
}

/** `addTerm` for a single mode, with the state in plain variables: several times faster. */
function addMode(term: SteppedTerm, command: Float64Array, response: Float64Array): void {
  const { transition, fromBefore, fromNow, output } = term;
  // Read by index, since destructuring would leave the numbers boxed.
  const a = transition[0];
  const b = transition[1];
  const c = transition[2];
  const d = transition[3];
  const before0 = fromBefore[0];
  const before1 = fromBefore[1];
  const now0 = fromNow[0];
  const now1 = fromNow[1];
  const output0 = output[0];
  const output1 = output[1];
  const start = command[0];
  for (let k = 1, state0 = 0, state1 = 0, before = 0; k < command.length; k++) {
    const now = command[k] - start;
    const next0 = before0 * before + now0 * now + a * state0 + b * state1;
    state1 = before1 * before + now1 * now + c * state0 + d * state1;
    state0 = next0;
    before = now;
    response[k] += output0 * state0 + output1 * state1;
  }
}

function fillDirect(dcGain: number, direct: number, command: Float64Array, response: Float64Array): void {
  const start = command[0];
  for (let k = 0; k < command.length; k++) response[k] = dcGain * start + direct * (command[k] - start);
}

/**
 * The nozzle's position at each sample, from rest at the first one. The command is taken to be straight
 * between samples, for which the result is exact. `response` is where it goes.
 */
export function timeResponse(
  model: AxisModel,
  command: Float64Array,
  stepSeconds: number,
  response: Float64Array = new Float64Array(command.length),
): Float64Array {
  const dcGain = model.terms.reduce(
    (sum, { numerator, denominator }) =>
      sum + numerator[numerator.length - 1] / denominator[denominator.length - 1],
    model.direct,
  );
  fillDirect(dcGain, model.direct, command, response);
  for (const term of model.terms)
    (term.denominator.length === 3 ? addMode : addTerm)(stepped(term, stepSeconds), command, response);
  return response;
}
