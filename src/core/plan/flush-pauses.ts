// The time for which Klipper holds the head still when it has to flush its steps, as at a change of shaper.
import { DEFAULT_SMOOTH_SECONDS } from '../model/extruder.js';
import type { ShaperFrequencies } from '../model/own-shaper.js';
import type { Advance } from '../gcode/moves.js';

const LEAST_REACH_SECONDS = 0.001;
/** The furthest of a shaper's pulses from their mean. MZV's is 0.43 cycles, ZV's less and the EI shapers' more. */
const SHAPER_REACH_CYCLES = 0.45;

/** How far Klipper looks to either side when it makes steps. An unknown advance is presumed on. */
function reachSeconds(
  shaper: ShaperFrequencies,
  advance: Advance,
  smoothSeconds: number | undefined,
): number {
  const smoothing = advance.seconds === 0 ? 0 : (smoothSeconds ?? DEFAULT_SMOOTH_SECONDS);
  const shaping = Object.values(shaper).map((hertz) => SHAPER_REACH_CYCLES / hertz);
  return Math.max(LEAST_REACH_SECONDS, smoothing / 2, ...shaping);
}

/** The steps of the move before a flush must die away, and those of the move after it begin early. */
export class FlushPauses {
  private isDue = false;
  private shaper: ShaperFrequencies | undefined;
  private advance: Advance | undefined;
  private smoothSeconds: number | undefined;
  private reach = 0;

  flush(): void {
    this.isDue = true;
  }

  /** The pause before a move that runs with these settings. */
  before(shaper: ShaperFrequencies, advance: Advance, smoothSeconds = advance.smoothSeconds): number {
    const reachBefore = this.reach;
    if (shaper !== this.shaper || advance !== this.advance || smoothSeconds !== this.smoothSeconds) {
      [this.shaper, this.advance, this.smoothSeconds] = [shaper, advance, smoothSeconds];
      this.reach = reachSeconds(shaper, advance, smoothSeconds);
    }
    const pause = reachBefore && (this.isDue || this.reach !== reachBefore) ? reachBefore + this.reach : 0;
    this.isDue = false;
    return pause;
  }
}
