// The ways of printing that are compared.
import { type Pulses, accelerationGain } from '../../core/model/input-shapers.js';
import { DEFAULT_SMOOTH_SECONDS } from '../../core/model/extruder.js';
import { ownShaper } from '../../core/model/own-shaper.js';
import type { Profile } from '../../profile/schema.js';
import { type PulseOptions, designWithErrors } from '../../klipper/pulses/design.js';
import { cornerSmoothSeconds } from '../../klipper/pulses/limits.js';
import { bestShaper } from './best-shaper.js';
import { type Axis, UNSHAPED, ownShaping } from '../../core/simulate/nozzle.js';
import type { Study } from './study-print.js';
import type { Treatment } from '../../core/simulate/simulation.js';

const ROUTE_KEYS = ['none', 'shaper', 'shortSmoothing', 'bestShaper', 'pulses', 'gcode'] as const;
export type RouteKey = (typeof ROUTE_KEYS)[number];

/** `shortSmoothing` is there only if the print has an advance whose smooth time can be shortened. */
export type ByRoute<T> = Record<Exclude<RouteKey, 'shortSmoothing'>, T> & { shortSmoothing?: T };

export function routeEntries<T>(byRoute: ByRoute<T>): [RouteKey, T][] {
  return ROUTE_KEYS.flatMap((key) => (byRoute[key] ? [[key, byRoute[key]] as [RouteKey, T]] : []));
}

export interface Route extends Treatment {
  /** For people, such as "X mzv at 54 Hz; Y none". Empty if there is nothing to set. */
  readonly setting: string;
  /** Tries the route until Klipper restarts, where a setting is all that it takes. */
  readonly consoleCommand?: string;
  /** What to load into the firmware, where that is not what it has. */
  readonly pulses?: Record<Axis, Pulses>;
  /** The most by which the firmware can multiply the planner's acceleration. */
  readonly accelGain: number;
}

const AXES = ['x', 'y'] as const;
const PLAIN = { file: 'sliced', setting: '', accelGain: 1 } as const;

const perAxis = (describe: (axis: Axis) => string): string => `X ${describe('x')}; Y ${describe('y')}`;

export function pulseRoute(profile: Profile, options: PulseOptions, isRough = false): Route {
  const { pulses, smoothSeconds } = designWithErrors(profile, options, isRough);
  const counts = perAxis(
    (axis) => `${pulses[axis].times.length} pulse${pulses[axis].times.length > 1 ? 's' : ''}`,
  );
  return {
    file: 'sliced',
    shaping: (axis) => pulses[axis],
    pulses,
    smoothSeconds,
    setting: smoothSeconds ? `${counts}; smooth time of ${smoothSeconds} s` : counts,
    accelGain: Math.max(accelerationGain(pulses.x), accelerationGain(pulses.y)),
  };
}

function bestShaperRoute(profile: Profile): Route {
  const best = { x: bestShaper(profile, 'x'), y: bestShaper(profile, 'y') };
  const parameters = AXES.map((axis) => {
    const [{ type, frequencyHz, damping }, name] = [best[axis], axis.toUpperCase()];
    return `SHAPER_TYPE_${name}=${type} SHAPER_FREQ_${name}=${frequencyHz} DAMPING_RATIO_${name}=${damping}`;
  });
  return {
    ...PLAIN,
    shaping: (axis) => best[axis].pulses,
    pulses: { x: best.x.pulses, y: best.y.pulses },
    setting: perAxis(
      (axis) => `${best[axis].type} at ${best[axis].frequencyHz} Hz, damping ${best[axis].damping}`,
    ),
    consoleCommand: `SET_INPUT_SHAPER ${parameters.join(' ')}`,
  };
}

/** The printer's own shaper with down to half the smooth time: much less, and the plastic is sharper than the nozzle. */
function shortSmoothingRoute(profile: Profile, { totals }: Study): Route | undefined {
  const { advance } = totals.sliced;
  const own = advance.smoothSeconds ?? DEFAULT_SMOOTH_SECONDS;
  const shortest = cornerSmoothSeconds(profile, advance, totals.sliced.printAccel) ?? own;
  if (shortest >= own) return undefined;
  const smoothSeconds = Math.max(shortest, own / 2);
  return {
    ...PLAIN,
    shaping: ownShaping(profile),
    smoothSeconds,
    setting: `smooth time of ${smoothSeconds} s`,
    consoleCommand: `SET_PRESSURE_ADVANCE SMOOTH_TIME=${smoothSeconds}`,
  };
}

export function designRoutes(profile: Profile, study: Study, options: PulseOptions): ByRoute<Route> {
  return {
    none: { ...PLAIN, shaping: UNSHAPED },
    shaper: {
      ...PLAIN,
      shaping: ownShaping(profile),
      setting: perAxis((axis) => ownShaper(profile, axis).label),
    },
    shortSmoothing: shortSmoothingRoute(profile, study),
    bestShaper: bestShaperRoute(profile),
    pulses: pulseRoute(profile, options),
    // The file itself switches the printer's shaper off wherever it compensates.
    gcode: { ...PLAIN, file: 'sent', shaping: ownShaping(profile) },
  };
}
