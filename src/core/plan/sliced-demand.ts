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
  private laid = 0;
  private laidAtSample = 0;

  add(timed: TimedMove, startSeconds: number): void {
    const { move, duration } = timed;
    const { seconds: advance, smoothSeconds } = move.settings.advance;
    if (!advance || !smoothSeconds) return;
    const halfSeconds = smoothSeconds / 2;
    const step = halfSeconds / SAMPLES;
    // After a wait, or with another smoothing, the samples start afresh.
    if (step !== this.stepSeconds || this.nextSeconds < startSeconds - 1e-9) {
      [this.stepSeconds, this.nextSeconds, this.laidAtSample, this.count] = [
        step,
        startSeconds,
        this.laid,
        0,
      ];
    }
    const { recent } = this;
    const filament = laysFilament(move) ? move.extrusion * move.settings.flowFactor : 0;
    for (; this.nextSeconds < startSeconds + duration; this.nextSeconds += step) {
      const laid =
        this.laid +
        (filament && (filament * timed.distanceAt(this.nextSeconds - startSeconds)) / timed.length);
      const position = 0.5 * (laid + this.laidAtSample) + (advance * (laid - this.laidAtSample)) / step;
      const at = this.count++;
      recent[at % KEPT] = position;
      this.laidAtSample = laid;
      if (at <= 2 * SAMPLES) continue;
      // Smoothing under a triangle turns the second derivative into a second difference over its half-width.
      const bend = position - 2 * recent[(at - SAMPLES) % KEPT] + recent[(at - 2 * SAMPLES) % KEPT];
      this.accel = Math.max(this.accel, Math.abs(bend) / halfSeconds ** 2);
    }
    this.laid += filament;
  }
}
