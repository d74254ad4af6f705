// The paces that --faster chooses among.
import { type Hurry, USABLE_ACCEL } from '../headroom.js';
import type { Feature } from './features.js';

/**
 * From the gentlest up, each a few percent of time faster than the last. Corner speed leads, since it buys more time
 * for its error than acceleration does, which soon outruns the extruder.
 */
const RUNGS: readonly (Hurry | undefined)[] = [
  undefined,
  ...[
    [0.25, 6],
    [0.32, 9],
    [0.4, 12],
    [0.48, 15],
    [0.56, 18],
    [0.64, 21],
    [0.72, 24],
    [USABLE_ACCEL.line, 27],
  ].map(([accelPart, cornerVelocity]) => ({ accelPart, cornerVelocity, share: 1 })),
];
export const TOP_RUNG = RUNGS.length - 1;

/** Travels ring on into the next line, so they take all that the motors allow only from this rung up. */
const FULL_TRAVELS = 3;
const TRAVEL_RUNGS = RUNGS.map((hurry, rung) =>
  hurry && rung >= FULL_TRAVELS ? { ...hurry, accelPart: USABLE_ACCEL.travel } : hurry,
);

/** A rung for each kind of line. 0 is the sliced pace, and `shown` is never above `hidden`. */
export interface Pace {
  shown: number;
  hidden: number;
}

export function hurryFor(feature: Feature, pace: Pace): Hurry | undefined {
  if (feature === 'kept') return undefined;
  return feature === 'dry' ? TRAVEL_RUNGS[pace.hidden] : RUNGS[pace[feature]];
}
