// Chooses the filament for a melt that thins: least squares on the line's width, with the extruder's limits as costs.
// Each round linearises the melt about the plastic of the round before. Lengths are in mm and times in knots.
import { clamp } from '../../math/numbers.js';
import { type Melt, flowOfStep, lagSeconds, saturation, storedMm } from '../../model/extruder.js';
import { CAPACITY } from '../target/stroke-target.js';
import type { FlowLimits, FlowStretch } from './flow-fit.js';
import { LaggedLeastSquares } from './lagged-least-squares.js';

const ROUNDS = 7;
/** Plastic spreads under the nozzle, so an error made in a short step counts as if the step were this much longer. */
const SPREAD_MM = 0.2;
/** Against the cost of the width: that of plastic out of place in a line and in a travel, and that of a rough flow. */
const SURPLUS_COST = 0.0001;
const OOZE_COST = 0.001;
const ROUGHNESS_COST = 0.1;
/** In place of the width's cost, once a step has sucked plastic back by this much. That would starve the next line. */
const [SUCK_COST, LEAST_SUCKED_MM] = [30, 1e-5];
/** The costs of passing the limits. `FlowFit` removes what they leave, and higher ones would need more rounds. */
const FLOW_COST = 3;
const STEP_COST = 1.5;
const MOTOR_COST = 0.6;

const FLOW = Float64Array.of(1, -1);
const ROUGHNESS = Float64Array.of(1, -2, 1);

/** The knots after `first` up to `lastFree` may change. The motor is bounded up to `lastFitted`, and the arrays hold up to `end`. */
export interface MeltSpan {
  first: number;
  lastFree: number;
  lastFitted: number;
  end: number;
}

/** The part of a triangle of unit area and half-width that lies before `at`, and the integral of that. */
const partBefore = (at: number): number =>
  at <= -1 ? 0 : at >= 1 ? 1 : at < 0 ? 0.5 * (1 + at) ** 2 : 1 - 0.5 * (1 - at) ** 2;
const partIntegral = (at: number): number => Math.max(at, 0) + Math.max(1 - Math.abs(at), 0) ** 3 / 6;

/** The motor's acceleration as `FlowFit` sees it, as weights on the filament from the newest knot back. */
function motorWeights(halfKnots: number, advance: number): Float64Array {
  const whole = Math.floor(halfKnots);
  const part = halfKnots - whole;
  const weights = new Float64Array(2 * whole + 4);
  const steps = [0, 1, whole + 1, 2 * whole + 1, 2 * whole + 2];
  [part, 1 - part, -2, 1 - part, part].forEach((weight, i) => {
    weights[steps[i]] += weight * (advance + 0.5);
    weights[steps[i] + 1] -= weight * (advance - 0.5);
  });
  return weights;
}

/** Its kernel gives the motor's position that the melt answers in the middle of a step, `late` knots after the fact. */
function solverFor(halfKnots: number, advance: number, late: number, leastWidth: number): LaggedLeastSquares {
  const centre = -0.5 - late;
  const lead = Math.ceil(centre + halfKnots);
  const width = Math.max(lead - Math.floor(centre - halfKnots) + 1, leastWidth);
  const at = (back: number): number => (lead - back - centre) / halfKnots;
  const shareOfStep = (back: number): number =>
    1 -
    halfKnots * (partIntegral(at(back)) - partIntegral(at(back + 1))) +
    advance * (partBefore(at(back)) - partBefore(at(back + 1)));
  return new LaggedLeastSquares(
    new Float64Array(width).map((_, d) => shareOfStep(d) - shareOfStep(d - 1)),
    lead,
  );
}

/** A limit that has been passed stays in the fit, with a multiplier that lets it go again (as in ADMM). */
class SoftLimit {
  readonly isHeld = new Uint8Array(CAPACITY);
  private readonly multiplier = new Float64Array(CAPACITY);

  /** How far the value is from where the next round is to aim, or NaN if it need not be held. */
  miss(k: number, value: number, low: number, high: number): number {
    if (!this.isHeld[k]) {
      if (value >= low && value <= high) return NaN;
      this.isHeld[k] = 1;
      this.multiplier[k] = 0;
      return value - clamp(value, low, high);
    }
    const aim = clamp(value + this.multiplier[k], low, high);
    return value - aim + (this.multiplier[k] += value - aim);
  }
}

export class MeltInverse {
  private solver!: LaggedLeastSquares;
  private motor!: Float64Array;
  private designedFor = '';
  private readonly stepWeights = new Float64Array(3);
  private readonly planned = new Float64Array(CAPACITY);
  private readonly sliced = new Float64Array(CAPACITY);
  private readonly limits = { flow: new SoftLimit(), step: new SoftLimit(), motor: new SoftLimit() };

  /** `plastic` is what is expected to leave the nozzle. Its settled part is read, and the rest is filled. */
  constructor(
    private readonly knotSeconds: number,
    private readonly stretch: FlowStretch,
    private readonly due: Float64Array,
    private readonly plastic: Float64Array,
  ) {}

  /**
   * Changes the stretch's filament, which must be as sliced. The advance must be the same throughout.
   * Returns what the melt still holds once the motor has stopped, if the stroke ends.
   */
  solve(melt: Melt, halfKnots: number, span: MeltSpan, limits: FlowLimits): number {
    const { due, plastic, planned, sliced } = this;
    const { extruded, floor, free, length, advance } = this.stretch;
    const { first, lastFree, lastFitted, end } = span;
    for (let k = first + 1; k < end; k++) plastic[k] = plastic[k - 1] + due[k] - due[k - 1];
    this.design(halfKnots, advance[first + 1], melt.time_offset / this.knotSeconds);
    const { solver } = this;
    const { lead, input, lagged } = solver;
    const endsStroke = lastFitted > lastFree;
    const from = first - Math.max(lead, 0) - 2;
    const to = endsStroke ? lastFitted + Math.max(Math.ceil(halfKnots) + 1 - lead, 0) : lastFree - lead;
    planned.set(plastic.subarray(from - 1, end), from - 1);
    sliced.set(extruded.subarray(first, end), first);
    for (let k = from; k <= to; k++) {
      solver.stepCost[k] = 1 / (length[k] + SPREAD_MM);
      solver.cost[k] = floor[k] > floor[k - 1] ? SURPLUS_COST : OOZE_COST;
    }
    const slicedCost = this.simulate(melt, from, to);
    if (!free.subarray(first + 1, lastFree + 1).includes(1)) return extruded[to] - plastic[to];
    for (const { isHeld } of Object.values(this.limits)) isHeld.fill(0, first, end);
    for (let round = 0; round < ROUNDS; round++) {
      solver.clear(from, to);
      this.linearise(melt, from, to);
      // The first round starts from a guess, whose faults say nothing about where the limits will bind.
      this.limitFlow(first, Math.min(lastFree + 1, to + lead - 1), round ? limits : undefined);
      if (round) this.limitMotor(first + 1, Math.min(lastFitted + Math.floor(halfKnots) + 1, to + lead));
      solver.solve(from, to, free);
      for (let k = from; k <= to; k++) {
        extruded[k + lead] += input[k + lead];
        planned[k] += lagged[k];
      }
    }
    // The rounds need not converge on a melt that is all but solid at low flows.
    if (!(this.simulate(melt, from, to) <= slicedCost)) {
      extruded.set(sliced.subarray(first, end), first);
      this.simulate(melt, from, to);
    }
    return extruded[to] - plastic[to];
  }

  private design(halfKnots: number, advance: number, late: number): void {
    const key = `${halfKnots} ${advance} ${late}`;
    if (key === this.designedFor) return;
    this.designedFor = key;
    this.motor = motorWeights(halfKnots, advance);
    this.solver = solverFor(halfKnots, advance, late, this.motor.length);
  }

  /** The motor's position that the melt answers in the middle of step `k`. */
  private motorAt(k: number): number {
    const { kernel, lead } = this.solver;
    const { extruded } = this.stretch;
    let motor = 0;
    for (let d = 0; d < kernel.length; d++) motor += kernel[d] * extruded[k + lead - d];
    return motor;
  }

  /** Fills `plastic` from the stretch's filament, and returns the cost of the line's width. */
  private simulate(melt: Melt, from: number, to: number): number {
    const { plastic, due, knotSeconds } = this;
    const { length } = this.stretch;
    let cost = 0;
    for (let k = from, flow = 0; k <= to; k++) {
      flow = flowOfStep(melt, this.motorAt(k) - plastic[k - 1], knotSeconds, flow);
      plastic[k] = plastic[k - 1] + knotSeconds * flow;
      cost += (knotSeconds * flow - due[k] + due[k - 1]) ** 2 / (length[k] + SPREAD_MM);
    }
    return cost;
  }

  /** In the middle of each step, the plastic that has left and what the melt stores add up to the motor's position. */
  private linearise(melt: Melt, from: number, to: number): void {
    const { knotSeconds, planned, due } = this;
    const { decay, gain, offset, stepCost, stepMiss, miss } = this.solver;
    for (let k = from; k <= to; k++) {
      const step = planned[k] - planned[k - 1];
      const flow = step / knotSeconds;
      const saturated = saturation(melt, flow);
      // A lag of under half a knot would make the plastic alternate.
      gain[k] = Math.min(1 / (lagSeconds(melt, flow, saturated) / knotSeconds + 0.5), 1);
      decay[k] = 1 - gain[k];
      offset[k] = gain[k] * (this.motorAt(k) - planned[k] + 0.5 * step - storedMm(melt, flow, saturated));
      miss[k] = planned[k] - due[k];
      if (step < -LEAST_SUCKED_MM) stepCost[k] = SUCK_COST;
      stepMiss[k] = step - (due[k] - due[k - 1]);
    }
  }

  /** At each junction from `first` to `last`: the flow after it, and the step in flow at it. */
  private limitFlow(first: number, last: number, bounds: FlowLimits | undefined): void {
    const { solver, limits, stepWeights } = this;
    const { extruded, floor, free, length } = this.stretch;
    for (let k = first; k <= last; k++) {
      if (!(free[k - 1] + free[k] + free[k + 1])) continue;
      const before = extruded[k] - extruded[k - 1];
      const after = extruded[k + 1] - extruded[k];
      solver.addTerm(k + 1, ROUGHNESS, after - before, ROUGHNESS_COST);
      if (!bounds) continue;
      const tooLittle = limits.flow.miss(k, after, floor[k + 1] - floor[k], Infinity);
      if (!Number.isNaN(tooLittle)) solver.addTerm(k + 1, FLOW, tooLittle, FLOW_COST);
      const perLonger = 1 / (Math.max(length[k], length[k + 1]) || 1);
      stepWeights[0] = length[k] * perLonger;
      stepWeights[2] = length[k + 1] * perLonger;
      stepWeights[1] = -stepWeights[0] - stepWeights[2];
      const most = free[k] ? bounds.flowStep : bounds.flowStepAtEnds;
      const tooSteep = limits.step.miss(k, stepWeights[0] * after - stepWeights[2] * before, -most, most);
      if (!Number.isNaN(tooSteep)) solver.addTerm(k + 1, stepWeights, tooSteep, STEP_COST);
    }
  }

  /** Wherever the newest knot that bears on the motor is from `first` to `last`. */
  private limitMotor(first: number, last: number): void {
    const { solver, motor, limits } = this;
    const { extruded, advance, pulled, most, least } = this.stretch;
    const cost = MOTOR_COST / (advance[first] + 1) ** 2;
    for (let newest = first, k = first + 1 - motor.length / 2; newest <= last; newest++, k++) {
      let accel = -pulled[k];
      for (let d = 0; d < motor.length; d++) accel += motor[d] * extruded[newest - d];
      const miss = limits.motor.miss(newest, accel, least[k], most[k]);
      if (!Number.isNaN(miss)) solver.addTerm(newest, motor, miss, cost);
    }
  }
}
