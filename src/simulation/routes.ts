// The five ways of printing that are compared.
import { type PulseOptions, designPulses } from '../pulses/design.js';
import { type Pulses, accelerationGain } from '../model/input-shapers.js';
import { ownShaper } from '../profile/own-shaper.js';
import type { Profile } from '../profile/schema.js';
import { bestShaper } from './best-shaper.js';
import { type Axis, UNSHAPED, ownShaping } from './nozzle.js';
import type { Treatment } from './trial.js';

export const ROUTE_KEYS = ['none', 'shaper', 'bestShaper', 'pulses', 'gcode'] as const;
export type RouteKey = (typeof ROUTE_KEYS)[number];

export interface Route extends Treatment {
  /** For people, such as "X mzv at 54 Hz; Y none". Empty if there is nothing to set. */
  readonly setting: string;
  /** What to load into the firmware, where that is not what it has. */
  readonly pulses?: Record<Axis, Pulses>;
  /** The most by which the firmware can multiply the planner's acceleration. */
  readonly accelGain: number;
}

export function byRoute<T>(make: (key: RouteKey) => T): Record<RouteKey, T> {
  return Object.fromEntries(ROUTE_KEYS.map((key) => [key, make(key)])) as Record<RouteKey, T>;
}

const perAxis = (describe: (axis: Axis) => string): string => `X ${describe('x')}; Y ${describe('y')}`;

export function pulseRoute(profile: Profile, options: PulseOptions): Route {
  const pulses = designPulses(profile, options);
  return {
    file: 'sliced',
    shaping: (axis) => pulses[axis],
    pulses,
    setting: perAxis(
      (axis) => `${pulses[axis].times.length} pulse${pulses[axis].times.length > 1 ? 's' : ''}`,
    ),
    accelGain: Math.max(accelerationGain(pulses.x), accelerationGain(pulses.y)),
  };
}

export function designRoutes(profile: Profile, options: PulseOptions): Record<RouteKey, Route> {
  const best = { x: bestShaper(profile, 'x'), y: bestShaper(profile, 'y') };
  const plain = { file: 'sliced', setting: '', accelGain: 1 } as const;
  return {
    none: { ...plain, shaping: UNSHAPED },
    shaper: {
      ...plain,
      shaping: ownShaping(profile),
      setting: perAxis((axis) => ownShaper(profile, axis).label),
    },
    bestShaper: {
      ...plain,
      shaping: (axis) => best[axis].pulses,
      pulses: { x: best.x.pulses, y: best.y.pulses },
      setting: perAxis(
        (axis) => `${best[axis].type} at ${best[axis].frequencyHz} Hz, damping ${best[axis].damping}`,
      ),
    },
    pulses: pulseRoute(profile, options),
    // The file itself switches the printer's shaper off wherever it compensates.
    gcode: { ...plain, file: 'sent', shaping: ownShaping(profile) },
  };
}
