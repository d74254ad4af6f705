// Sends the motors ahead by as much as friction will hold the nozzle back, in the direction that it is predicted to slide.
import type { Profile } from '../../profile/schema.js';
import { clamp } from '../math/numbers.js';
import { MOST_LOST_MOTION, frictionAfter } from '../model/friction.js';
import type { NozzleResponse } from './extruder/nozzle-progress.js';
import type { OpenStretch } from './limits/open-stretch.js';
import { CAPACITY, SETTLED } from './target/stroke-target.js';

/** Friction can turn round within a knot, and being half a knot late would leave half of its kick. */
const PARTS_OF_A_KNOT = 4;
/** The part of the motors' acceleration that turning the offset round may take. More would slow the print. */
const USABLE_ACCEL = 0.25;
const WIDEST_RAMP_KNOTS = 32;

class AxisOffsets {
  readonly felt = new Float64Array(CAPACITY);
  readonly nozzle = new Float64Array(CAPACITY);
  /** Dahl's state half a knot after each knot, and its mean over the half knot to either side. */
  private readonly states = new Float64Array(CAPACITY);
  private readonly means = new Float64Array(CAPACITY);
  private readonly offsets = new Float64Array(CAPACITY);

  constructor(private readonly lostMotion: number) {}

  add(command: Float64Array, stretch: OpenStretch, accel: number): void {
    const { felt, states, means, offsets } = this;
    const { from, to, startsAtRest, endsAtRest } = stretch;
    const rampKnots = clamp(this.lostMotion / (USABLE_ACCEL * accel), 1, WIDEST_RAMP_KNOTS);
    const reach = Math.ceil((rampKnots - 1) / 2);
    const last = Math.max(to - 3, from - 1);
    if (startsAtRest) for (const values of [states, offsets]) values.fill(0, 0, from);
    this.slide(from, last);
    for (const values of [states, means]) values.fill(states[last], last + 1, to + reach + 3);
    // A stroke starts and ends exactly where the sliced file does. Letting the belt go slack leaves the nozzle in place.
    if (startsAtRest) means.fill(0, 0, from + reach);
    if (endsAtRest) means.fill(0, to - reach, to + reach + 3);
    for (let k = from; k <= to + 2; k++) {
      let sum = 0;
      for (let j = -reach; j <= reach; j++)
        sum += means[k + j] * Math.min((rampKnots + 1) / 2 - Math.abs(j), 1);
      offsets[k] = (0.5 * this.lostMotion * sum) / rampKnots;
    }
    for (let k = from - 3; k <= to + 2; k++) command[k] = felt[k] + offsets[k];
  }

  follow(command: Float64Array, { from, to }: OpenStretch): void {
    for (let k = from; k <= to; k++) this.felt[k] = command[k] - this.offsets[k];
  }

  settle(last: number): void {
    for (const values of [this.felt, this.states, this.means, this.offsets])
      values.copyWithin(0, last - SETTLED, last + 1);
  }

  /** Runs Dahl's model along the nozzle's path, up to knot `last`. */
  private slide(from: number, last: number): void {
    const { nozzle, states, means } = this;
    let state = states[from - 1];
    let at = between(nozzle, from - 0.5);
    for (let k = from; k <= last; k++) {
      let sum = 0.5 * state;
      for (let part = 1; part <= PARTS_OF_A_KNOT; part++) {
        const next = between(nozzle, k - 0.5 + part / PARTS_OF_A_KNOT);
        sum += state = frictionAfter(state, next - at);
        at = next;
      }
      states[k] = state;
      means[k] = (sum - 0.5 * state) / PARTS_OF_A_KNOT;
    }
  }
}

/** Catmull and Rom's cubic. It keeps an overshoot of a few µm, which a smoother curve would lose, and which turns friction round. */
function between(values: Float64Array, knot: number): number {
  const k = Math.floor(knot);
  const t = knot - k;
  const step = values[k + 1] - values[k];
  const early = 0.5 * (values[k + 1] - values[k - 1]);
  const late = 0.5 * (values[k + 2] - values[k]);
  return values[k] + t * (early + t * (3 * step - 2 * early - late + t * (early + late - 2 * step)));
}

export class FrictionOffsets {
  /** The command less the offsets, for X and Y. It is what the linear models answer, so the inverse solves for it. */
  readonly felt: readonly Float64Array[];

  /** Undefined if there is nothing to compensate. */
  static of({ axes }: Profile): FrictionOffsets | undefined {
    const [x, y] = [axes.x, axes.y].map(({ lost_motion: mm = 0 }) => (mm > MOST_LOST_MOTION ? 0 : mm));
    return x || y ? new FrictionOffsets(new AxisOffsets(x), new AxisOffsets(y)) : undefined;
  }

  private constructor(
    private readonly x: AxisOffsets,
    private readonly y: AxisOffsets,
  ) {
    this.felt = [x.felt, y.felt];
  }

  /** Fills the stretch's command from `felt`. `accel` is the motors' limit, in mm and knots. */
  add(stretch: OpenStretch, response: NozzleResponse, accel: number): void {
    response.predict(this.felt, undefined, [this.x.nozzle, this.y.nozzle], stretch.from - 3, stretch.to - 1);
    this.x.add(stretch.x, stretch, accel);
    this.y.add(stretch.y, stretch, accel);
  }

  /** Carries over to `felt` what the limits have changed in the command. */
  follow(stretch: OpenStretch): void {
    this.x.follow(stretch.x, stretch);
    this.y.follow(stretch.y, stretch);
  }

  /** Makes knot `last` the last settled one. */
  settle(last: number): void {
    this.x.settle(last);
    this.y.settle(last);
  }
}
