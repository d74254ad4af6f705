// The paces that --faster chooses among.
import { type Hurry, USABLE_ACCEL } from '../headroom.js';
import type { Feature } from './features.js';

/**
 * A ladder from the sliced pace up, each rung a few percent of time faster than the last. Corner speed, in mm/s, rises
 * steeply: it buys more time for its error than acceleration does, which soon outruns the extruder.
 */
const ACCEL_PARTS = [0, 0.25, 0.32, 0.4, 0.48, 0.56, 0.64, 0.72, USABLE_ACCEL.line];
const CORNER_VELOCITIES = [0, 6, 9, 12, 15, 18, 21, 24, 27];
export const TOP_RUNG = ACCEL_PARTS.length - 1;
/** Travels ring on into the next line, so they take all that the motors allow only from this rung up. */
const FULL_TRAVELS = 3;

/** A rung for each kind of line. `shown` is never above `hidden`. */
export interface Pace {
  shown: number;
  hidden: number;
  /** Corners and travels are taken this many rungs higher. They add little ripple, so that may be left to spend. */
  lead: number;
}

export function hurryFor(feature: Feature, pace: Pace): Hurry | undefined {
  const rung = feature === 'shown' ? pace.shown : pace.hidden;
  const led = Math.min(rung + pace.lead, TOP_RUNG);
  if (feature === 'kept' || !led) return undefined;
  const accelPart = feature === 'dry' && led >= FULL_TRAVELS ? USABLE_ACCEL.travel : ACCEL_PARTS[rung];
  return { accelPart, cornerVelocity: CORNER_VELOCITIES[led], share: 1 };
}
