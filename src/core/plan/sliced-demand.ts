// The hardest that the sliced file has asked the extruder motor to accelerate, pressure advance included.
import { type TimedMove, laysFilament } from '../gcode/moves.js';

/** Samples in half a smooth time. Few enough to blunt the peaks, so the figure errs on the low side. */
const SAMPLES = 4;
const KEPT = 16;

export class SlicedDemand {
  /** In mm/s² of filament. */
  accel = 0;
  /** The motor's position before smoothing, at the latest samples. */
  private readonly recent = new Float64Array(KEPT);
  private count = 0;
  private stepSeconds = 0;
  private nextSeconds = 0;
  private extruded = 0;
  private extrudedAtSample = 0;

  add(timed: TimedMove, startSeconds: number): void {
    const { move, duration } = timed;
    const { seconds: advance, smoothSeconds } = move.settings.advance;
    if (!advance || !smoothSeconds) return;
    const halfSeconds = smoothSeconds / 2;
    const step = halfSeconds / SAMPLES;
    // After a wait, or with another smoothing, the samples start afresh.
    if (step !== this.stepSeconds || this.nextSeconds < startSeconds - 1e-9) {
      [this.stepSeconds, this.nextSeconds, this.extrudedAtSample, this.count] = [
        step,
        startSeconds,
        this.extruded,
        0,
      ];
    }
    const { recent } = this;
    const filament = laysFilament(move) ? move.extrusion * move.settings.flowFactor : 0;
    for (; this.nextSeconds < startSeconds + duration; this.nextSeconds += step) {
      const extruded =
        this.extruded +
        (filament && (filament * timed.distanceAt(this.nextSeconds - startSeconds)) / timed.length);
      const position =
        0.5 * (extruded + this.extrudedAtSample) + (advance * (extruded - this.extrudedAtSample)) / step;
      const at = this.count++;
      recent[at % KEPT] = position;
      this.extrudedAtSample = extruded;
      if (at <= 2 * SAMPLES) continue;
      // Smoothing under a triangle turns the second derivative into a second difference over its half-width.
      const difference = position - 2 * recent[(at - SAMPLES) % KEPT] + recent[(at - 2 * SAMPLES) % KEPT];
      this.accel = Math.max(this.accel, Math.abs(difference) / halfSeconds ** 2);
    }
    this.extruded += filament;
  }
}
