// The extruder, from the filament that a file commands to the plastic that leaves the nozzle:
//   motor   = smoothed(filament + advance * its flow), under a triangle one smooth time wide, as Klipper does
//   plastic = motor, `time_offset` earlier, less what the melt stores at the plastic's own flow
// Lengths are in mm of filament. Without a `Melt`, the melt stores exactly what the advance adds.

/** Klipper's default. */
export const DEFAULT_SMOOTH_SECONDS = 0.04;

export const MELT_MODELS = ['tanh', 'recipr'] as const;

/** A melt that thins as it flows faster. The terms are those of Kalico's non-linear pressure advance. */
export interface Melt {
  readonly model: (typeof MELT_MODELS)[number];
  /** In seconds: the advance that suits changes between high flows. */
  readonly linear_advance: number;
  /** In mm: what is stored beyond that, once the flow is well over `linearization_velocity`, in mm/s. */
  readonly nonlinear_offset: number;
  readonly linearization_velocity: number;
  /** In seconds: how late the plastic answers the motor. */
  readonly time_offset: number;
}

/** What the inverse undoes and the simulator runs. Whatever is left out is as each move's own settings say. */
export interface ExtruderModel {
  readonly advanceSeconds?: number;
  readonly smoothSeconds?: number;
  readonly melt?: Melt;
}

/** From -1 to 1: the part of `nonlinear_offset` that is stored at a flow in mm/s. */
export function saturation({ model, linearization_velocity }: Melt, flow: number): number {
  const relative = flow / linearization_velocity;
  // This is tanh, several times faster than the library's.
  return model === 'tanh' ? 1 - 2 / (Math.exp(2 * relative) + 1) : relative / (1 + Math.abs(relative));
}

/** The filament that is squeezed up in the hot end while `flow` leaves it. Pass `saturated` if it is known. */
export const storedMm = (melt: Melt, flow: number, saturated = saturation(melt, flow)): number =>
  melt.linear_advance * flow + melt.nonlinear_offset * saturated;

/** The slope of `storedMm`: the advance that suits small changes about this flow. */
export function lagSeconds(melt: Melt, flow: number, saturated = saturation(melt, flow)): number {
  const slope = melt.model === 'tanh' ? 1 - saturated * saturated : (1 - Math.abs(saturated)) ** 2;
  return melt.linear_advance + (melt.nonlinear_offset * slope) / melt.linearization_velocity;
}

/** The same melt, storing `factor` times as much at every flow. */
export const scaledMelt = (melt: Melt, factor: number): Melt => ({
  ...melt,
  linear_advance: factor * melt.linear_advance,
  nonlinear_offset: factor * melt.nonlinear_offset,
});

/** The same melt in the file's own mm of filament, which the flow factor multiplies. */
export const beforeFlowFactor = (melt: Melt, flowFactor: number): Melt => ({
  ...melt,
  nonlinear_offset: melt.nonlinear_offset / flowFactor,
  linearization_velocity: melt.linearization_velocity / flowFactor,
});

/** The flow at which what leaves by the middle of a step and what is stored add up to `pushed`. `flow` is a guess. */
export function flowOfStep(melt: Melt, pushed: number, stepSeconds: number, flow: number): number {
  for (let change = Infinity; Math.abs(change) > 1e-3;) {
    const saturated = saturation(melt, flow);
    const missing = pushed - 0.5 * stepSeconds * flow - storedMm(melt, flow, saturated);
    change = missing / (0.5 * stepSeconds + lagSeconds(melt, flow, saturated));
    // Newton's method cannot overshoot from a flow that is too small, so it starts afresh from none if it changes sign.
    flow = flow * (flow + change) < 0 ? 0 : flow + change;
  }
  return flow;
}

/** What is left of `mm` in the melt once the motor has stood for so long. */
export function storedAfter(melt: Melt, mm: number, seconds: number): number {
  // It drains at its slowest, since little is left after a line.
  return mm * Math.exp(-seconds / (lagSeconds(melt, 0) || Number.MIN_VALUE));
}

/**
 * Fills `plastic` from the motor's position, both sampled every `stepSeconds`. Before the first sample it has been
 * leaving steadily at `flow`.
 */
export function outflow(
  melt: Melt,
  motor: Float64Array,
  stepSeconds: number,
  plastic: Float64Array,
  flow = 0,
): Float64Array {
  const last = motor.length - 1;
  const late = 0.5 + melt.time_offset / stepSeconds;
  plastic[0] = motor[0] - storedMm(melt, flow) - melt.time_offset * flow;
  for (let k = 1; k <= last; k++) {
    const at = Math.min(Math.floor(Math.max(k - late, 0)), last - 1);
    const pushed = motor[at] + (k - late - at) * (motor[at + 1] - motor[at]) - plastic[k - 1];
    flow = flowOfStep(melt, pushed, stepSeconds, flow);
    plastic[k] = plastic[k - 1] + stepSeconds * flow;
  }
  return plastic;
}
