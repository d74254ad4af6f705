// Refits the filament where it breaks one of the extruder's limits, with the change that costs the line's width least.
import { clamp } from '../../math/numbers.js';
import { CAPACITY } from '../target/stroke-target.js';
import { FlowCorrection } from './flow-correction.js';
import type { FlowDesign } from './flow-design.js';

/** Most stretches are done within the careful sweeps. Blunt ones follow. */
const CAREFUL_SWEEPS = 6;
const MOST_SWEEPS = 30;
/** The motor's peaks are broad, so a fix goes this far, and spares its neighbours theirs. */
const OVERSHOOT = 1.2;
/** A limit counts as kept up to this factor, so that a fix is not redone for every nudge from its neighbours. */
const NEARLY = 1.03;
/** In mm a knot. So small a shortfall of flow is left to `keepRising`. */
const NEGLIGIBLE_FLOW = 1e-4;
/** Where less than this part of a quantity can be moved, the rest being held, its correction would have to be huge. */
const LEAST_MOVABLE = 0.02;
/** Of the motor's limit. The fit gives up no more for Klipper's ramps. A line that needs more is slowed. */
const MOST_ALLOWANCE = 0.4;

/**
 * A retraction may come right after a stroke, and be given back right before it. This is the part of the motor's
 * limit that it leaves, once smoothed, so many half smooth times inside the stroke.
 */
const leftByRetraction = (inside: number): number =>
  inside >= 0 ? 1 - 0.5 * (1 - inside) ** 2 : 0.5 * Math.max(1 + inside, 0) ** 2;

const midStep = (values: Float64Array, k: number): number => 0.5 * (values[k] + values[k - 1]);

function between(values: Float64Array, at: number): number {
  const k = Math.floor(at);
  return values[k] + (at - k) * (values[k + 1] - values[k]);
}

/** The filament of some knots and what limits it. A value at index k is that of the step which ends at knot k. */
export class FlowStretch {
  /** Pushed since the stroke began. */
  readonly extruded = new Float64Array(CAPACITY);
  /** `extruded` must rise at least as fast as this. */
  readonly floor = new Float64Array(CAPACITY);
  /** 1 inside a printed line, and 0 where `extruded` must stay: at a line's ends, between lines, and once settled. */
  readonly free = new Float64Array(CAPACITY);
  /** Drawn back since the stroke began. */
  readonly retracted = new Float64Array(CAPACITY);
  /** The command's step, in mm. */
  readonly length = new Float64Array(CAPACITY);
  /** In knots. */
  readonly advance = new Float64Array(CAPACITY);
  /** How far Klipper's ramps may take the advanced filament from what a steady step would give. */
  readonly swing = new Float64Array(CAPACITY);
  /** What retraction takes from the motor's acceleration, and the bounds on the two together. `bound` fills them. */
  readonly pulled = new Float64Array(CAPACITY);
  readonly most = new Float64Array(CAPACITY);
  readonly least = new Float64Array(CAPACITY);
  readonly arrays = [
    this.swing,
    this.extruded,
    this.floor,
    this.free,
    this.retracted,
    this.length,
    this.advance,
  ];
  /** The knots at which the stroke begins and ends, which may be far out of reach. */
  strokeStart = 0;
  strokeEnd = 0;
}

/** In mm of filament. */
export interface FlowLimits {
  /** The change of flow at a junction, per knot. */
  flowStep: number;
  /** The same where a line begins or ends. */
  flowStepAtEnds: number;
  /** The motor's acceleration, times the square of half the smooth time. */
  motor: number;
}

export class FlowFit {
  private readonly weights = new Float64Array(CAPACITY);
  private readonly forFlow = new FlowCorrection();
  private readonly forMotor = new FlowCorrection();
  /** The motor's position before smoothing, in the middle of each step. It is kept up with `extruded`. */
  private readonly advanced = new Float64Array(CAPACITY);
  private readonly highest = new Float64Array(CAPACITY);
  /** The last sweep in which a correction came near each knot. */
  private readonly touched = new Uint8Array(CAPACITY);
  private spread!: Float64Array;
  /** Half the smooth time: its whole knots, and the rest. */
  private whole = 0;
  private part = NaN;
  private sweep = 0;
  private hasChanged = false;

  constructor(private readonly stretch: FlowStretch) {}

  /** Sets the motor's bounds from `first` to `last`. Call it before `refit`. */
  bound(first: number, last: number, limit: number, halfKnots: number): void {
    this.whole = Math.floor(halfKnots);
    this.part = halfKnots - this.whole;
    const { pulled, most, least, strokeStart, strokeEnd } = this.stretch;
    for (let k = first; k <= last; k++) {
      pulled[k] = this.pull(k);
      most[k] = Math.max(limit - Math.min(this.allowance(k), MOST_ALLOWANCE * limit), Math.abs(pulled[k]));
      const inside = Math.min(k - 0.5 - strokeStart, strokeEnd - k + 0.5);
      least[k] = inside < halfKnots ? -most[k] * leftByRetraction(inside / halfKnots) : -most[k];
    }
  }

  /** Fixes the knots from `first` to `last` one by one, again and again, as `LimitFit` does the command. */
  refit(design: FlowDesign, first: number, last: number, limits: FlowLimits): void {
    this.touched.fill(0, first, last + 1);
    this.advance(first - this.whole - 1, last + this.whole + 1);
    this.hasChanged = true;
    for (this.sweep = 0; this.sweep < MOST_SWEEPS && this.hasChanged; this.sweep++) {
      this.spread = this.sweep < CAREFUL_SWEEPS ? design.spread : design.bluntSpread;
      this.hasChanged = false;
      this.sweepOver(first, last, limits);
    }
  }

  private advance(first: number, last: number): void {
    const { advanced } = this;
    const { extruded, advance } = this.stretch;
    for (let k = first; k <= last; k++)
      advanced[k] = extruded[k] + (advance[k] - 0.5) * (extruded[k] - extruded[k - 1]);
  }

  private sweepOver(first: number, last: number, limits: FlowLimits): void {
    const { touched, sweep } = this;
    const { extruded, floor, free, pulled, most, least } = this.stretch;
    for (let k = first; k <= last; k++) {
      if (touched[k] < sweep) continue;
      if (free[k - 1] + free[k] + free[k + 1]) {
        const flow = extruded[k] - extruded[k - 1] - (floor[k] - floor[k - 1]);
        if (flow < -NEGLIGIBLE_FLOW) this.raiseFlow(k, -flow);
        const step = this.flowStep(extruded, k);
        const mostStep = free[k] ? limits.flowStep : limits.flowStepAtEnds;
        if (Math.abs(step) > NEARLY * mostStep)
          this.raiseFlowStep(k, clamp(step, -mostStep, mostStep) - step);
      }
      const motor = this.motor(k) - pulled[k];
      if (motor > NEARLY * most[k] || motor < NEARLY * least[k])
        this.raiseMotor(k, OVERSHOOT * (clamp(motor, least[k], most[k]) - motor));
    }
  }

  /** The knots at or beside which the motor is still asked too much. Only a line too short for its pace leaves any. */
  overdrivenKnots(first: number, last: number, limit: number, limitBetween: number): number[] {
    this.advance(first - this.whole - 2, last + this.whole + 2);
    const knots: number[] = [];
    for (let k = first; k <= last; k++) {
      if (!this.touched[k]) continue;
      const pulled = this.pull(k);
      const spare = Math.abs(pulled) - this.allowance(k);
      // A jagged flow peaks where a foot of the smoothing triangle is in the middle of a step.
      const early = Math.abs(this.motorBetween(k - this.part) - pulled);
      const late = Math.abs(this.motorBetween(k + this.part) - pulled);
      if (Math.abs(this.motor(k) - pulled) > limit + spare || Math.max(early, late) > limitBetween + spare)
        knots.push(k);
    }
    return knots;
  }

  /** Removes what too little flow is left: each knot takes the mean of the highest before it and the lowest after it. */
  keepRising(first: number, last: number): void {
    const { highest } = this;
    const { extruded, floor, free } = this.stretch;
    for (let k = first; k <= last; k++) extruded[k] -= floor[k];
    for (let k = first, high = 0; k <= last; k++)
      highest[k] = high = free[k] && high > extruded[k] ? high : extruded[k];
    for (let k = last, low = 0, lineEnd = 0; k > first; k--) {
      if (!free[k]) low = lineEnd = extruded[k];
      else {
        if (extruded[k] < low) low = extruded[k];
        extruded[k] = Math.min(0.5 * (low + highest[k]), lineEnd);
      }
    }
    for (let k = first + 1; k <= last; k++) if (extruded[k] < extruded[k - 1]) extruded[k] = extruded[k - 1];
    for (let k = first; k <= last; k++) extruded[k] += floor[k];
  }

  /** Klipper brakes by the step in filament per mm, at about the lower of the two moves' speeds. */
  private flowStep(extruded: Float64Array, k: number): number {
    const before = this.stretch.length[k];
    const after = this.stretch.length[k + 1];
    const jump = (extruded[k + 1] - extruded[k]) * before - (extruded[k] - extruded[k - 1]) * after;
    return jump && jump / (before > after ? before : after);
  }

  /** Smoothing under a triangle turns the motor's acceleration into a second difference over its half-width. */
  private motor(k: number): number {
    const { whole, part, advanced } = this;
    const near = advanced[k - whole] + advanced[k + whole];
    const far = advanced[k - whole - 1] + advanced[k + whole + 1];
    return near + part * (far - near) - 2 * advanced[k];
  }

  /** The same at any moment, in knots. */
  private motorBetween(at: number): number {
    const { advanced } = this;
    const half = this.whole + this.part;
    return between(advanced, at - half) + between(advanced, at + half) - 2 * between(advanced, at);
  }

  /** What the motor's peaks may have beyond what `motor` sees. */
  private allowance(k: number): number {
    const { whole } = this;
    const { swing } = this.stretch;
    const aside = swing[k - whole] + swing[k - whole - 1] + swing[k + whole] + swing[k + whole + 1];
    return 0.5 * aside + swing[k];
  }

  /** As `motor`, for retraction, which gets no advance. */
  private pull(k: number): number {
    const { whole, part } = this;
    const { retracted } = this.stretch;
    if (retracted[k - whole - 2] === retracted[k + whole + 1]) return 0;
    const near = midStep(retracted, k - whole) + midStep(retracted, k + whole);
    const far = midStep(retracted, k - whole - 1) + midStep(retracted, k + whole + 1);
    return near + part * (far - near) - 2 * midStep(retracted, k);
  }

  private raiseFlow(k: number, amount: number): void {
    this.weighFlow(k, 1);
    this.correct(this.forFlow, k - 1, k, amount);
  }

  private raiseFlowStep(k: number, amount: number): void {
    const before = this.stretch.length[k];
    const after = this.stretch.length[k + 1];
    this.weighFlow(k + 1, before / Math.max(before, after));
    this.weighFlow(k, -after / Math.max(before, after));
    this.correct(this.forFlow, k - 1, k + 1, amount);
  }

  private raiseMotor(k: number, amount: number): void {
    const { whole, part } = this;
    for (let side = -1; side <= 1; side += 2) {
      this.weighAdvanced(k + side * whole, 1 - part);
      this.weighAdvanced(k + side * (whole + 1), part);
    }
    this.weighAdvanced(k, -2);
    this.correct(this.forMotor, k - whole - 2, k + whole + 1, amount);
  }

  private weighFlow(k: number, weight: number): void {
    this.weights[k] += weight;
    this.weights[k - 1] -= weight;
  }

  private weighAdvanced(k: number, weight: number): void {
    this.weights[k] += weight;
    this.weighFlow(k, weight * (this.stretch.advance[k] - 0.5));
  }

  /** Adds `amount` to the sum that has `weights` on the knots from `first` to `last`, and clears those. */
  private correct(correction: FlowCorrection, first: number, last: number, amount: number): void {
    const { weights, spread, touched } = this;
    const { extruded, free } = this.stretch;
    let whole = 0;
    let movable = 0;
    for (let k = first; k <= last; k++) {
      whole += weights[k] * weights[k];
      weights[k] *= free[k];
      movable += weights[k] * weights[k];
    }
    const canMove = movable > LEAST_MOVABLE * whole;
    if (canMove) correction.find(weights, first, last + 1 - first, spread);
    for (let k = first; k <= last; k++) weights[k] = 0;
    if (!canMove) return;
    const { shape } = correction;
    const size = amount / correction.effect;
    const from = first - (spread.length >> 1);
    const to = last + (spread.length >> 1);
    for (let k = from, sweep = this.sweep + 1; k <= to; k++) {
      extruded[k] += size * shape[k - from] * free[k];
      touched[k] = sweep;
    }
    this.advance(from, to + 1);
    this.hasChanged = true;
  }
}
