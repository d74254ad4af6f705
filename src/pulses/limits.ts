// The limits that the plugin must hold moves to, so that signed pulses keep the motors within theirs.
import { clamp } from '../math/clamp.js';
import { type Pulses, accelerationGain, centred } from '../model/input-shapers.js';
import type { Profile } from '../profile/schema.js';

/** In mm/s² and mm/s. A limit is left out where the printer's own is enough. */
interface MoveLimits {
  accel?: number;
  velocity?: number;
}

/** The acceleration that the command may never exceed. */
export function accelCeiling({ motors, printer }: Profile): number {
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
  const ceiling = motors?.max_velocity ?? printer.max_velocity;
  const gain = Math.max(...pulses.map(accelerationGain));
  // At a bend Klipper changes the velocity at once, by up to twice the square corner velocity.
  const excess =
    printAccel * Math.max(...pulses.map(outrunSeconds)) + (gain - 1) * printer.square_corner_velocity;
  return { accel: printAccel, velocity: Math.max(ceiling - excess, ceiling / gain) };
}
