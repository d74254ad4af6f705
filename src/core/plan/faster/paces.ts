// The paces that --faster chooses among.
import { type RaisedLimits, USABLE_ACCEL } from '../headroom.js';
import type { Feature } from './features.js';

/**
 * Levels from the sliced pace up, each a few percent of time faster than the last. Corner speed, in mm/s, rises
 * steeply: it buys more time for its error than acceleration does, which soon outruns the extruder.
 */
const ACCEL_PARTS = [0, 0.25, 0.32, 0.4, 0.48, 0.56, 0.64, 0.72, USABLE_ACCEL.line];
const CORNER_VELOCITIES = [0, 6, 9, 12, 15, 18, 21, 24, 27];
export const TOP_LEVEL = ACCEL_PARTS.length - 1;
/** Travels ring on into the next line, so they take all that the motors allow only from this level up. */
const FULL_TRAVELS = 3;

/** A level for each kind of line. `shown` is never above `hidden`. */
export interface Pace {
  shown: number;
  hidden: number;
  /** Corners and travels are taken this many levels higher. They add little ripple, so that may be left to spend. */
  lead: number;
}

export function raisedFor(feature: Feature, pace: Pace): RaisedLimits | undefined {
  const level = feature === 'shown' ? pace.shown : pace.hidden;
  const led = Math.min(level + pace.lead, TOP_LEVEL);
  if (feature === 'kept' || !led) return undefined;
  const accelPart = feature === 'dry' && led >= FULL_TRAVELS ? USABLE_ACCEL.travel : ACCEL_PARTS[level];
  return { accelPart, cornerVelocity: CORNER_VELOCITIES[led], share: 1 };
}
