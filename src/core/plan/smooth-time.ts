// How far pressure advance's smooth time may be shortened, and its advance raised, before the extruder has to accelerate too hard.
import { clamp } from '../math/numbers.js';
import type { TimedMove } from '../gcode/moves.js';
import { type Melt, storedMm } from '../model/extruder.js';
import type { Profile } from '../../profile/schema.js';

/** Shorter than this, a few knots span the smoothing, and the motor would follow each move's own ramps. */
const SHORTEST_SECONDS = 0.016;
/** The cross-section of an ordinary line, in squared nozzle diameters: 1.125 wide and 0.5 high. */
const LINE_SECTION = 0.5625;
const STEPS_PER_SECOND = 1000;
/** Of the usual flow, since lines end more slowly than they run. */
const ENDING_FLOW = 0.9;
/** Until a print shows its own flow, it is taken to have laid this much filament in ordinary lines at this speed, in mm/s. */
const [PRESUMED_MM, PRESUMED_SPEED] = [2, 100];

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

/** The flow at which a print lays most of its filament, in mm/s: the mean by filament so far. */
export class UsualFlow {
  private filament = PRESUMED_MM;
  private sum: number;

  constructor(extruder: Profile['extruder']) {
    this.sum = PRESUMED_MM * PRESUMED_SPEED * filamentPerMm(extruder);
  }

  get flow(): number {
    return this.sum / this.filament;
  }

  add({ move, duration }: TimedMove): void {
    const filament = move.extrusion * move.settings.flowFactor;
    this.filament += filament;
    this.sum += (filament * filament) / duration;
  }
}

/**
 * The advance to run a melt's inverse under. A printing move cannot pull filament back, so only the advance can empty
 * the melt at a corner or a line's end. Less leaves ooze, and more sucks plastic back. This one empties it from the usual flow,
 * unless the motor could not brake that under the owner's smooth time, and the owner's own advance is smaller.
 */
export function advanceForMelt(
  extruder: Profile['extruder'],
  melt: Melt,
  usualFlow: number,
  own: { seconds: number; smoothSeconds: number },
  accelJump: number,
): number {
  const flow = ENDING_FLOW * usualFlow;
  const most =
    (own.smoothSeconds * extruder.max_extrude_only_accel) / (2 * filamentPerMm(extruder) * accelJump);
  const seconds = Math.min(storedMm(melt, flow) / flow, Math.max(most, own.seconds));
  return Math.max(Math.round(seconds * STEPS_PER_SECOND), 1) / STEPS_PER_SECOND;
}
