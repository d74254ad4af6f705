// Squared contour error as a quadratic form in the amplitudes of one axis's pulses, on a grid of times.
import type { Pulses } from '../../model/input-shapers.js';
import { type Axis, type Probe, type Trial, otherAxis, strayAt, strays } from './trials.js';

/** How many steps a pulse may lie before or after the centre. */
export const REACH_STEPS = 100;
/** Slot `s` of the grid is a delay of `s - REACH_STEPS` steps. */
export const SLOTS = 2 * REACH_STEPS + 1;

/** The probes are shared out among the trials, so that more models cost no more time. */
const PROBES_USED = 16_000;
/** Keeps the form positive definite, and amplitudes small where the model cannot tell pulses apart. */
const RIDGE = 1e-10;

/** SLOTS by SLOTS, with only the lower triangle filled. */
export type ErrorForm = Float64Array;

export class AxisErrorForms {
  private readonly nearAcceleration = new Float64Array(SLOTS ** 2);
  private readonly calm = new Float64Array(SLOTS ** 2);

  constructor(
    private readonly trials: Trial[],
    private readonly axis: Axis,
  ) {
    this.eachProbe((bySlot, probe) => {
      const form = probe.calm ? this.calm : this.nearAcceleration;
      for (let i = 0; i < SLOTS; i++) {
        const weighted = probe.weight * bySlot[i];
        for (let j = 0, row = i * SLOTS; j <= i; j++) form[row + j] += weighted * bySlot[j];
      }
    });
  }

  /** `bySlot` holds the error that a single pulse in each slot would leave. */
  private eachProbe(visit: (bySlot: Float64Array, probe: Probe, trial: number, index: number) => void): void {
    const { trials, axis } = this;
    const stride = Math.ceil((trials.length * trials[0].probes.length) / PROBES_USED);
    const bySlot = new Float64Array(SLOTS);
    trials.forEach(({ responses, probes }, trial) => {
      for (let index = trial % stride; index < probes.length; index += stride) {
        const probe = probes[index];
        for (let slot = 0; slot < SLOTS; slot++) {
          bySlot[slot] = strayAt(responses[axis], axis, probe, probe.sample + REACH_STEPS - slot);
        }
        visit(bySlot, probe, trial, index);
      }
    });
  }

  /**
   * One cost, in which ringing counts `ringingWeight` times as much as other error.
   * Without its pulses, the other axis is taken to be perfect.
   */
  weighted(ringingWeight: number, otherPulses?: Pulses): ErrorForm {
    const form = this.nearAcceleration.map((value, i) => value + ringingWeight * this.calm[i]);
    if (otherPulses) this.addOtherAxis(form, ringingWeight, otherPulses);
    const ridge = RIDGE * Math.max(form[0], form[form.length - 1]);
    for (let i = 0; i < SLOTS; i++) form[i * SLOTS + i] += ridge;
    return form;
  }

  /** Amplitudes sum to 1, so the other axis's error can be counted as a part of every slot's. */
  private addOtherAxis(form: ErrorForm, ringingWeight: number, pulses: Pulses): void {
    const others = this.trials.map((trial) => strays(trial, otherAxis(this.axis), pulses));
    const cross = new Float64Array(SLOTS);
    this.eachProbe((bySlot, probe, trial, index) => {
      const other = others[trial][index];
      const weighted = probe.weight * (probe.calm ? ringingWeight : 1) * other;
      for (let slot = 0; slot < SLOTS; slot++) cross[slot] += weighted * (bySlot[slot] + other / 2);
    });
    for (let i = 0; i < SLOTS; i++) for (let j = 0; j <= i; j++) form[i * SLOTS + j] += cross[i] + cross[j];
  }
}
