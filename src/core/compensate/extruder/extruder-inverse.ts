// Chooses the filament by each knot so that, once Klipper has smoothed it, the plastic keeps pace with the nozzle.
import { clamp } from '../../math/numbers.js';
import type { Profile } from '../../../profile/schema.js';
import { type ExtruderModel, beforeFlowFactor, storedAfter } from '../../model/extruder.js';
import type { CommandChunk } from '../command-chunk.js';
import { CAPACITY } from '../target/stroke-target.js';
import { type FlowDesign, designFlow } from './flow-design.js';
import { FlowFit, FlowStretch } from './flow-fit.js';
import { MeltInverse } from './melt-inverse.js';
import { type NozzleResponse, filamentDue } from './nozzle-progress.js';

/** Of instantaneous_corner_velocity. The rest allows for Klipper's ramps. At a line's ends the slicer uses all of it. */
const USABLE_FLOW_STEP = 0.78;
/**
 * The parts of the motor's limit that the fit aims at, and that it slows the line to keep. Between knots the peaks are
 * higher than it sees, and more so by this part of the flow that Klipper's ramps lose and regain at a junction. All
 * three were raised until simulated peaks on fast, short lines reached the limit.
 */
const USABLE_ACCEL = 0.85;
const UTMOST_ACCEL = 0.92;
const RAMP_SWING = 0.25;
/** Of the sliced flow. With none, a long smooth time leaves dry stretches, which would show if the advance were off. */
const LEAST_FLOW = 0.1;

/** What the inverse must know of the extruder beyond the moves' own settings. */
export interface ExtruderSettings extends ExtruderModel {
  /** The smooth time in force. */
  smoothSeconds: number;
  /** The most that the motor may be asked, in mm/s² of filament. */
  mostAccel: number;
}

export class ExtruderInverse {
  private readonly stretch = new FlowStretch();
  private readonly fit = new FlowFit(this.stretch);
  private readonly nozzle = [new Float64Array(CAPACITY), new Float64Array(CAPACITY)];
  /** The plastic due by each knot, and its second differences. */
  private readonly due = new Float64Array(CAPACITY);
  private readonly accels = new Float64Array(CAPACITY);
  /** With a melt: the plastic that is expected by each knot. */
  private readonly plastic = new Float64Array(CAPACITY);
  private readonly carried = [this.due, this.plastic, ...this.stretch.arrays];
  private meltInverse: MeltInverse | undefined;
  /** What the melt held when the last stroke ended, the time since, and what it will hold after this one. */
  private heldBefore = 0;
  private restSeconds = 0;
  private heldAfter = 0;
  private design!: FlowDesign;
  private smoothSeconds = 0;

  constructor(
    private readonly extruder: Profile['extruder'],
    private readonly knotSeconds: number,
  ) {}

  /** The filament to have pushed by each knot, since the stroke began. */
  get extruded(): Float64Array {
    return this.stretch.extruded;
  }

  /**
   * Fills `extruded`, and returns the knots at which that overdrives the motor, so that they must be slowed.
   * The chunk's arrays must hold a preview up to `previewEnd`. `felt` is its command less what friction takes.
   */
  solve(
    chunk: CommandChunk,
    previewEnd: number,
    response: NozzleResponse,
    extruderSettings: ExtruderSettings,
    felt: readonly Float64Array[] = [chunk.x, chunk.y],
  ): number[] {
    const { stretch, due, knotSeconds } = this;
    const { path, first, startsStroke, endsStroke } = chunk;
    if (extruderSettings.smoothSeconds !== this.smoothSeconds) {
      this.smoothSeconds = extruderSettings.smoothSeconds;
      this.design = designFlow(extruderSettings.smoothSeconds, knotSeconds);
    }
    const { design, margin } = this;
    if (startsStroke) for (const values of this.carried) values.fill(0, first - margin, first + 1);

    response.predict(felt, path.extruded, this.nozzle, first + 1, previewEnd - 1);
    filamentDue(path, this.nozzle[0], this.nozzle[1], due, first + 1, previewEnd - 1);
    due.fill(path.extruded[previewEnd], previewEnd, previewEnd + margin);
    // Short of a stroke's end, the last knots lack the preview that sharpening needs.
    const lastFree = endsStroke
      ? previewEnd - 1
      : Math.max(previewEnd - design.sharpening.length, chunk.last);
    const flowFactor = this.describe(chunk, lastFree, previewEnd, extruderSettings.advanceSeconds);

    const flowStep = (this.extruder.instantaneous_corner_velocity * knotSeconds) / flowFactor;
    stretch.strokeStart = startsStroke ? first : -CAPACITY;
    stretch.strokeEnd = endsStroke ? previewEnd : 2 * CAPACITY;
    this.allowForRamps(chunk, previewEnd, path.extruded, Infinity);
    const motor = (extruderSettings.mostAccel * (extruderSettings.smoothSeconds / 2) ** 2) / flowFactor;
    const half = Math.ceil(design.halfKnots);
    const lastFitted = endsStroke ? previewEnd + half : lastFree - half - 1;
    const limits = {
      flowStep: USABLE_FLOW_STEP * flowStep,
      flowStepAtEnds: flowStep,
      motor: USABLE_ACCEL * motor,
    };
    this.fit.bound(first - half, lastFitted, limits.motor, design.halfKnots);
    const { melt } = extruderSettings;
    this.heldAfter = 0;
    if (melt) {
      const real = beforeFlowFactor(melt, flowFactor);
      this.meltInverse ??= new MeltInverse(knotSeconds, stretch, due, this.plastic);
      if (startsStroke)
        this.plastic.fill(-storedAfter(real, this.heldBefore, this.restSeconds), first - margin, first + 1);
      const span = { first, lastFree, lastFitted, end: previewEnd + margin - 1 };
      this.heldAfter = this.meltInverse.solve(real, design.halfKnots, span, limits);
      // This flow is far from the sliced one, and so are its ramps.
      this.allowForRamps(chunk, previewEnd, stretch.extruded, Infinity);
      this.fit.bound(first - half, lastFitted, limits.motor, design.halfKnots);
    } else this.sharpen(first + 1, lastFree);
    this.fit.refit(design, first - half, lastFitted, limits);
    this.fit.keepRising(first, previewEnd);
    this.allowForRamps(chunk, previewEnd, stretch.extruded, flowStep);
    return this.fit.overdrivenKnots(first + 1, chunk.last, UTMOST_ACCEL * motor, motor);
  }

  /** Takes the time that passes between strokes, in which a melt drains. */
  wait(seconds: number): void {
    this.restSeconds += seconds;
  }

  /** Makes the chunk's last knot the first of the next. */
  settle({ first, last, endsStroke }: CommandChunk): void {
    [this.heldBefore, this.restSeconds] = [this.heldAfter, 0];
    if (endsStroke) return;
    const { margin } = this;
    for (const values of this.carried) values.copyWithin(first - margin, last - margin, last + 1);
    this.stretch.free.fill(0, first - margin, first + 1);
  }

  /** The knots that are read beyond either end of a chunk. */
  private get margin(): number {
    return this.design.spread.length + 2 * Math.ceil(this.design.halfKnots) + 4;
  }

  /** Fills the stretch with the target's filament and the command's steps. Returns the highest flow factor. */
  private describe(
    { x, y, path, first, moves }: CommandChunk,
    lastFree: number,
    end: number,
    advanceSeconds?: number,
  ): number {
    const { extruded, floor, free, retracted, length, advance, swing } = this.stretch;
    let flowFactor = 0;
    for (let k = first + 1, index = -1, advanceKnots = 0; k <= end; k++) {
      // A line of the file takes effect at the first knot past it.
      if (path.moveIndex[k - 1] !== index) {
        const { settings } = moves[(index = path.moveIndex[k - 1])];
        flowFactor = Math.max(flowFactor, settings.flowFactor);
        advanceKnots = (advanceSeconds ?? settings.advance.seconds ?? 0) / this.knotSeconds;
      }
      extruded[k] = path.extruded[k];
      floor[k] = LEAST_FLOW * path.extruded[k];
      free[k] =
        k <= lastFree && path.extruded[k] > path.extruded[k - 1] && path.extruded[k + 1] > path.extruded[k]
          ? 1
          : 0;
      retracted[k] = path.retracted[k];
      length[k] = Math.sqrt((x[k] - x[k - 1]) ** 2 + (y[k] - y[k - 1]) ** 2);
      advance[k] = advanceKnots;
    }
    const beyond = end + this.margin + 1;
    for (const values of [extruded, floor, retracted, advance]) values.fill(values[end], end, beyond);
    for (const values of [free, length, swing]) values.fill(0, end + 1, beyond);
    return flowFactor;
  }

  /** Fills `swing`. Klipper passes a junction at the slower step's speed, and brakes further for a turn or a flow step. */
  private allowForRamps(
    { x, y, first }: CommandChunk,
    end: number,
    extruded: Float64Array,
    flowStep: number,
  ): void {
    const { length, advance, swing } = this.stretch;
    swing.fill(0, first, end + 1);
    for (let k = first; k < end; k++) {
      const before = length[k];
      const after = length[k + 1];
      if (extruded[k + 1] === extruded[k - 1] || !before || !after) continue;
      const perMmBefore = (extruded[k] - extruded[k - 1]) / before;
      const perMmAfter = (extruded[k + 1] - extruded[k]) / after;
      const onward = (x[k + 1] - x[k]) * (x[k] - x[k - 1]) + (y[k + 1] - y[k]) * (y[k] - y[k - 1]);
      const junction = clamp(
        onward / Math.max(before, after),
        0,
        flowStep / Math.abs(perMmAfter - perMmBefore),
      );
      const lost = perMmBefore * (before - junction) + perMmAfter * (after - junction);
      const ramp = RAMP_SWING * advance[k + 1] * lost;
      swing[k] += ramp;
      swing[k + 1] = ramp;
    }
  }

  private sharpen(from: number, to: number): void {
    const { due, accels } = this;
    const { extruded, free } = this.stretch;
    const { sharpening } = this.design;
    const span = sharpening.length - 1;
    for (let k = from - span; k <= to + span; k++) accels[k] = due[k + 1] - 2 * due[k] + due[k - 1];
    for (let k = from; k <= to; k++) {
      if (!free[k]) continue;
      let sum = sharpening[0] * accels[k];
      for (let i = 1; i <= span; i++) sum += sharpening[i] * (accels[k - i] + accels[k + i]);
      extruded[k] = due[k] + sum;
    }
  }
}
