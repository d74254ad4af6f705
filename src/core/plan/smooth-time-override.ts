// Keeps our own settings in force for pressure advance. A change of smooth time stops the head, so they outlast macros.
import { formatNumber } from '../gcode/format-number.js';
import type { Advance, PassedLine } from '../gcode/moves.js';
import type { SmoothTimeChange } from './timed-path.js';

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

/** Keeps the advance that the melt's inverse needs in force on the first extruder. */
export class AdvanceOverride {
  private inForce: { ours: number; own: Advance } | undefined;

  /** Undefined while the file's own holds. */
  get seconds(): number | undefined {
    return this.inForce?.ours;
  }

  /** What must be put back at the end, if anything. */
  get ownSeconds(): number | undefined {
    return this.inForce?.own.seconds;
  }

  /** Without `ownAdvance`, the change has put the file's own back. */
  use({ advanceSeconds, ownAdvance }: SmoothTimeChange): void {
    this.inForce = advanceSeconds && ownAdvance ? { ours: advanceSeconds, own: ownAdvance } : undefined;
  }

  /** Takes each line, and returns whether it has set the advance, so that ours must be set again. An advance of 0 is left to stand. */
  follow({ settings: { advance, toolhead } }: PassedLine): boolean {
    if (!this.inForce || toolhead || advance === this.inForce.own) return false;
    this.inForce = advance.seconds ? { ours: this.inForce.ours, own: advance } : undefined;
    return this.inForce !== undefined;
  }
}
