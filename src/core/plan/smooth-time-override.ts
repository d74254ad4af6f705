// Keeps a shorter smooth time in force for pressure advance. Each change stops the head, so it outlasts macros.
import { formatNumber } from '../gcode/format-number.js';
import type { PassedLine } from '../gcode/moves.js';

const SMOOTH_TIME_VALUE = /(?<=\sSMOOTH_TIME=)[^\s;]+/i;

export class SmoothTimeOverride {
  private inForce: { ours: number; own: number } | undefined;

  /** Undefined while the file's own holds. */
  get seconds(): number | undefined {
    return this.inForce?.ours;
  }

  /** What must be put back at the end, if anything. */
  get ownSeconds(): number | undefined {
    return this.inForce?.own;
  }

  /** `own` is what the sliced file would be running with. */
  use(ours: number, own: number): void {
    this.inForce = ours === own ? undefined : { ours, own };
  }

  /** Takes each line, and returns the text to write. One that only restates the smooth time must now restate ours, or it would stop the head. */
  follow({ text, smoothSeconds }: PassedLine): string {
    if (smoothSeconds === undefined || !this.inForce) return text;
    if (smoothSeconds === this.inForce.own)
      return text.replace(SMOOTH_TIME_VALUE, formatNumber(this.inForce.ours, 6));
    this.inForce = undefined;
    return text;
  }
}
