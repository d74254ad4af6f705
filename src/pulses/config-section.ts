// Writes pulses as the section of printer.cfg that the Klipper plugin reads.
import { formatNumber } from '../gcode/format-number.js';
import type { Profile } from '../profile/schema.js';
import type { PulseDesign } from './design.js';
import { moveLimits } from './limits.js';

export function pulsesConfigSection(
  profile: Profile,
  { pulses, printAccel }: Pick<PulseDesign, 'pulses' | 'printAccel'>,
): string {
  const list = (values: readonly number[]): string =>
    values.map((value) => formatNumber(value, 6)).join(', ');
  const limit = (option: string, value: number | undefined): string[] =>
    value ? [`${option}: ${value >= 1 ? Math.floor(value) : formatNumber(value, 6)}`] : [];
  const { accel, velocity } = moveLimits(profile, [pulses.x, pulses.y], printAccel);
  return [
    '[unring_pulses]',
    ...(['x', 'y'] as const).flatMap((axis) => [
      `amplitudes_${axis}: ${list(pulses[axis].amplitudes)}`,
      `times_${axis}: ${list(pulses[axis].times)}`,
    ]),
    ...limit('max_accel', accel),
    ...limit('max_velocity', velocity),
  ].join('\n');
}
