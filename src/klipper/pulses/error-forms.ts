// Squared contour error as a quadratic form in the amplitudes of one axis's pulses, on a grid of times.
import type { Pulses } from '../../core/model/input-shapers.js';
import { type Axis, type Probe, type Scenario, otherAxis, strayAt, strays } from './scenarios.js';

/** How many steps a pulse may lie before or after the centre. */
export const REACH_STEPS = 100;
/** Slot `s` of the grid is a delay of `s - REACH_STEPS` steps. */
export const SLOTS = 2 * REACH_STEPS + 1;
/** Where a form holds the cost of no shaping at all. */
export const CENTRE = REACH_STEPS * SLOTS + REACH_STEPS;

/** The probes are shared out among the trials, so that more models cost no more time. */
const PROBES_USED = { full: 12_000, rough: 2_500 };
/**
 * A pulse of amplitude 1 costs as much as this error. Many small pulses jolt the motors less than a few large ones,
 * and Klipper's step solver can pass over a jolt that is out and back within a few milliseconds.
 */
const JOLT_MM = 0.0015;
/**
 * Jolts are small on a stiff machine, and among many pulses. So the cost is at most this share of the error
 * with no pulses, divided by how many there may be.
 */
const JOLT_SHARE = 0.8;
/** Keeps the form positive definite in spite of rounding. */
const RIDGE = 1e-10;

/** SLOTS by SLOTS, with only the lower triangle filled. */
export type ErrorForm = Float64Array;

/** A probe that is used, by its place in the trials. */
interface Row {
  scenario: number;
  index: number;
  probe: Probe;
}

function chosenRows(scenarios: Scenario[], probesUsed: number): Row[] {
  const stride = Math.ceil((scenarios.length * scenarios[0].probes.length) / probesUsed);
  return scenarios.flatMap(({ probes }, scenario) =>
    probes.flatMap((probe, index) =>
      index % stride === scenario % stride ? { scenario, index, probe } : [],
    ),
  );
}

/** The products of every pair of columns. This is most of the design's work, so four rows are added at a time. */
function products(rows: Float64Array[]): ErrorForm {
  const form = new Float64Array(SLOTS ** 2);
  const nothing = new Float64Array(SLOTS);
  for (let first = 0; first < rows.length; first += 4) {
    const [a, b = nothing, c = nothing, d = nothing] = rows.slice(first, first + 4);
    for (let i = 0; i < SLOTS; i++) {
      const [ai, bi, ci, di] = [a[i], b[i], c[i], d[i]];
      for (let j = 0, at = i * SLOTS; j <= i; j++)
        form[at + j] += ai * a[j] + bi * b[j] + ci * c[j] + di * d[j];
    }
  }
  return form;
}

export class AxisErrorForms {
  private readonly rows: Row[];
  /** For each row, the error that a single pulse in each slot would leave, times the root of its weight. */
  private readonly errors: Float64Array[];
  private readonly nearAcceleration: ErrorForm;
  private readonly calm: ErrorForm;
  private readonly joltCost: number;

  constructor(
    private readonly scenarios: Scenario[],
    private readonly axis: Axis,
    maxPulses: number,
    isRough = false,
  ) {
    this.rows = chosenRows(scenarios, isRough ? PROBES_USED.rough : PROBES_USED.full);
    // One block, which the system gets back whole.
    const block = new Float64Array(this.rows.length * SLOTS);
    this.errors = this.rows.map(({ scenario, probe }, row) => {
      const bySlot = block.subarray(row * SLOTS, (row + 1) * SLOTS);
      const response = scenarios[scenario].responses[axis];
      for (let slot = 0; slot < SLOTS; slot++) {
        bySlot[slot] =
          Math.sqrt(probe.weight) * strayAt(response, axis, probe, probe.sample + REACH_STEPS - slot);
      }
      return bySlot;
    });
    this.nearAcceleration = products(this.errors.filter((_, row) => !this.rows[row].probe.calm));
    this.calm = products(this.errors.filter((_, row) => this.rows[row].probe.calm));
    const pathLength = this.rows.reduce((sum, { probe }) => sum + probe.weight, 0);
    const unshapedCost = this.nearAcceleration[CENTRE] + this.calm[CENTRE];
    this.joltCost = Math.min(pathLength * JOLT_MM ** 2, unshapedCost * (JOLT_SHARE / maxPulses) ** 2);
  }

  /**
   * One cost, in which ringing counts `ringingWeight` times as much as other error.
   * Without its pulses, the other axis is taken to be perfect.
   */
  weighted(ringingWeight: number, otherPulses?: Pulses): ErrorForm {
    const form = this.nearAcceleration.map((value, i) => value + ringingWeight * this.calm[i]);
    if (otherPulses) this.addOtherAxis(form, ringingWeight, otherPulses);
    const ridge = RIDGE * Math.max(form[0], form[form.length - 1]) + this.joltCost;
    for (let i = 0; i < SLOTS; i++) form[i * SLOTS + i] += ridge;
    return form;
  }

  /** Amplitudes sum to 1, so the other axis's error can be counted as a part of every slot's. */
  private addOtherAxis(form: ErrorForm, ringingWeight: number, pulses: Pulses): void {
    const others = this.scenarios.map((scenario) => strays(scenario, otherAxis(this.axis), pulses));
    const cross = new Float64Array(SLOTS);
    this.rows.forEach(({ scenario, index, probe }, row) => {
      const [bySlot, other] = [this.errors[row], Math.sqrt(probe.weight) * others[scenario][index]];
      const weighted = (probe.calm ? ringingWeight : 1) * other;
      for (let slot = 0; slot < SLOTS; slot++) cross[slot] += weighted * (bySlot[slot] + other / 2);
    });
    for (let i = 0; i < SLOTS; i++) for (let j = 0; j <= i; j++) form[i * SLOTS + j] += cross[i] + cross[j];
  }
}
