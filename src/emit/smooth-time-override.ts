// Keeps a shorter smooth time in force for pressure advance. Each change stops the head, so it outlasts macros.
import { formatNumber } from '../gcode/format-number.js';
import type { PassedLine } from '../motion/steps.js';
import type { OutputBuffer } from './output-buffer.js';

const SMOOTH_TIME_VALUE = /(?<=\sSMOOTH_TIME=)[^\s;]+/i;

export class SmoothTimeOverride {
  private inForce: { ours: number; own: number } | undefined;

  constructor(private readonly output: OutputBuffer) {}

  /** Undefined while the file's own holds. */
  get seconds(): number | undefined {
    return this.inForce?.ours;
  }

  /** Call it only at rest. `own` is what the sliced file would be running with. */
  use(ours: number, own: number): void {
    if (ours === (this.inForce?.ours ?? own)) return;
    // Named, since another tool may be active by the time that it is put back.
    this.output.line(`SET_PRESSURE_ADVANCE SMOOTH_TIME=${formatNumber(ours, 6)} EXTRUDER=extruder`, 0, true);
    this.inForce = ours === own ? undefined : { ours, own };
  }

  restore(): void {
    if (this.inForce) this.use(this.inForce.own, this.inForce.own);
  }

  /** The text to write for a line. One that only restates the smooth time must now restate ours, or it would stop the head. */
  textOf({ text, smoothSeconds }: PassedLine): string {
    if (smoothSeconds === undefined || !this.inForce) return text;
    if (smoothSeconds === this.inForce.own)
      return text.replace(SMOOTH_TIME_VALUE, formatNumber(this.inForce.ours, 6));
    this.inForce = undefined;
    return text;
  }
}
