// The limits that the plugin must hold to, so that the motors and the extruder stay within theirs.
import { filamentPerMm, shortestSmoothSeconds } from '../../core/plan/smooth-time.js';
import { clamp } from '../../core/math/numbers.js';
import { type Pulses, accelerationGain, centred } from '../../core/model/input-shapers.js';
import { DEFAULT_SMOOTH_SECONDS } from '../../core/model/extruder.js';
import type { Advance } from '../../core/gcode/moves.js';
import type { Profile } from '../../profile/schema.js';

/** In mm/s² and mm/s. A limit is left out where the printer's own is enough. */
interface MoveLimits {
  accel?: number;
  velocity?: number;
}

/** The acceleration that the command may never exceed. */
export function motorAccel({ motors, printer }: Profile): number {
  return motors?.max_accel ?? printer.max_accel;
}

/**
 * The most by which the command can outrun the path's top speed, per unit of the path's acceleration.
 * Pulses whose running sum only rises from 0 to 1 take an average, which cannot outrun anything,
 * so the excess is at most the area between the running sum and one that does.
 */
function outrunSeconds(pulses: Pulses): number {
  const { amplitudes, times } = centred(pulses);
  let [sum, risingSum, area] = [0, 0, 0];
  for (let i = 0; i + 1 < times.length; i++) {
    sum += amplitudes[i];
    risingSum = clamp(risingSum, sum, 1);
    area += Math.abs(sum - risingSum) * (times[i + 1] - times[i]);
  }
  return area;
}

export function moveLimits(profile: Profile, pulses: Pulses[], printAccel: number): MoveLimits {
  const { printer, motors } = profile;
  if (pulses.every(({ amplitudes }) => Math.min(...amplitudes) > 0)) {
    const isLower = (motors?.max_velocity ?? Infinity) < printer.max_velocity;
    return {
      accel: printAccel < printer.max_accel ? printAccel : undefined,
      velocity: isLower ? motors?.max_velocity : undefined,
    };
  }
  const motorLimits = motors?.max_velocity ?? printer.max_velocity;
  const gain = Math.max(...pulses.map(accelerationGain));
  // At a bend Klipper changes the velocity at once, by up to twice the square corner velocity.
  const excess =
    printAccel * Math.max(...pulses.map(outrunSeconds)) + (gain - 1) * printer.square_corner_velocity;
  return { accel: printAccel, velocity: Math.max(motorLimits - excess, motorLimits / gain) };
}

/**
 * The shortest smooth time that the extruder can follow round a corner, where braking turns into acceleration.
 * Undefined where there is no advance, or the firmware smooths it in some other way.
 */
export function cornerSmoothSeconds(
  { extruder, firmware }: Profile,
  { seconds, smoothSeconds = DEFAULT_SMOOTH_SECONDS }: Advance,
  printAccel: number,
): number | undefined {
  if (!seconds || firmware?.extruder_smoothing === 'other') return undefined;
  return shortestSmoothSeconds(extruder, seconds, smoothSeconds, 2 * printAccel);
}

/** The largest advance that this smooth time suits. Beyond it the plugin lengthens the smooth time in proportion. */
export function mostAdvance({ extruder }: Profile, smoothSeconds: number, printAccel: number): number {
  return (smoothSeconds * extruder.max_extrude_only_accel) / (4 * filamentPerMm(extruder) * printAccel);
}
