// Writes pulses as the section of printer.cfg that the Klipper plugin reads.
import { formatNumber } from '../../core/gcode/format-number.js';
import type { Profile } from '../../profile/schema.js';
import { formatStamp, stampOf } from '../../core/model/stamp.js';
import type { PulseDesign } from './design.js';
import { mostAdvance, moveLimits } from './limits.js';

export function pulsesConfigSection(
  profile: Profile,
  { pulses, printAccel, smoothSeconds }: Pick<PulseDesign, 'pulses' | 'printAccel' | 'smoothSeconds'>,
): string {
  const list = (values: readonly number[]): string =>
    values.map((value) => formatNumber(value, 6)).join(', ');
  const limit = (option: string, value: number | undefined): string[] =>
    value ? [`${option}: ${value >= 1 ? Math.floor(value) : formatNumber(value, 6)}`] : [];
  const { accel, velocity } = moveLimits(profile, [pulses.x, pulses.y], printAccel);
  const advance = smoothSeconds && mostAdvance(profile, smoothSeconds, printAccel);
  return [
    '[unring_pulses]',
    ...(['x', 'y'] as const).flatMap((axis) => [
      `amplitudes_${axis}: ${list(pulses[axis].amplitudes)}`,
      `times_${axis}: ${list(pulses[axis].times)}`,
    ]),
    // A shorter smooth time suits the extruder only up to this acceleration.
    ...limit('max_accel', smoothSeconds ? printAccel : accel),
    ...limit('max_velocity', velocity),
    ...limit('pressure_advance_smooth_time', smoothSeconds),
    ...(advance ? [`max_pressure_advance: ${formatNumber(advance, 6)}`] : []),
    `made_for: ${formatStamp(stampOf(profile))}`,
  ].join('\n');
}
