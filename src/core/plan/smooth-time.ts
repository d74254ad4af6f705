// How far pressure advance's smooth time may be shortened, and its advance raised, before the extruder has to accelerate too hard.
import { clamp } from '../math/numbers.js';
import { type Melt, storedMm } from '../model/extruder.js';
import type { Profile } from '../../profile/schema.js';

/** Shorter than this, a few knots span the smoothing, and the motor would follow each move's own ramps. */
const SHORTEST_SECONDS = 0.016;
/** The cross-section of an ordinary line, in squared nozzle diameters: 1.125 wide and 0.5 high. */
const LINE_SECTION = 0.5625;
const STEPS_PER_SECOND = 1000;
/** In mm/s. A lower speed empties the melt better at a line's end, but makes the filament lag further at high flows. */
const EMPTIED_SPEED = 85;

export const filamentPerMm = ({ nozzle_diameter, filament_diameter }: Profile['extruder']): number =>
  (LINE_SECTION * nozzle_diameter ** 2) / (Math.PI * (filament_diameter / 2) ** 2);

/**
 * Klipper spreads a jump in the nozzle's acceleration over half the smooth time, in which the motor must gain
 * the advance times the jump in the flow's. `accelJump` is in mm/s² at the nozzle: a corner's is twice the
 * acceleration. The result is never longer than the owner's.
 */
export function shortestSmoothSeconds(
  extruder: Profile['extruder'],
  advanceSeconds: number,
  ownSeconds: number,
  accelJump: number,
): number {
  const needed = (2 * advanceSeconds * filamentPerMm(extruder) * accelJump) / extruder.max_extrude_only_accel;
  const rounded = Math.ceil(needed * STEPS_PER_SECOND) / STEPS_PER_SECOND;
  return clamp(rounded, Math.min(SHORTEST_SECONDS, ownSeconds), ownSeconds);
}

/**
 * The advance to run a melt's inverse under. A printing move cannot pull filament back, so only the advance can empty
 * the melt at a corner or a line's end. This one empties it from an ordinary line at a moderate speed, unless the
 * motor could not brake that under the owner's smooth time, and the owner's own advance is smaller.
 */
export function advanceForMelt(
  extruder: Profile['extruder'],
  melt: Melt,
  own: { seconds: number; smoothSeconds: number },
  accelJump: number,
): number {
  const perMm = filamentPerMm(extruder);
  const wanted = storedMm(melt, perMm * EMPTIED_SPEED) / (perMm * EMPTIED_SPEED);
  const most = (own.smoothSeconds * extruder.max_extrude_only_accel) / (2 * perMm * accelJump);
  const seconds = Math.min(wanted, Math.max(most, own.seconds));
  return Math.max(Math.round(seconds * STEPS_PER_SECOND), 1) / STEPS_PER_SECOND;
}
