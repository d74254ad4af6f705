// Tells the owner what a profile lets the motors do, and doubts a figure that looks like a slip.
import type { ProfileDocument } from '../../profile/schema.js';

type Limits = Pick<ProfileDocument, 'motors' | 'printer'>;

/** Motors often manage three times the acceleration at which a printer rings, but seldom much more speed. */
const FIGURES = [
  { key: 'max_velocity', limit: 'max_velocity', unit: 'mm/s', mostRatio: 2 },
  { key: 'max_accel', limit: 'max_accel', unit: 'mm/s²', mostRatio: 4 },
  { key: 'max_x_accel', limit: 'max_accel', unit: 'mm/s²', mostRatio: 4 },
  { key: 'max_y_accel', limit: 'max_accel', unit: 'mm/s²', mostRatio: 4 },
] as const;

/** Nothing if the profile sets no limit. */
export function motorNotes({ motors = {} }: Limits): string[] {
  const set = FIGURES.flatMap(({ key, unit }) => (motors[key] ? `${key} ${motors[key]} ${unit}` : []));
  return set.length ? [`Motors: ${set.join(', ')}. Processed prints will go up to this.`] : [];
}

export function motorWarnings({ motors = {}, printer }: Limits): string[] {
  return FIGURES.flatMap(({ key, limit, unit, mostRatio }) => {
    const ratio = (motors[key] ?? 0) / printer[limit];
    if (ratio <= mostRatio) return [];
    return (
      `Can the motors really reach ${motors[key]} ${unit}? motors.${key} is ${Number(ratio.toFixed(1))} times the ` +
      `printer's ${limit} of ${printer[limit]}. If they cannot, layers will shift: correct it, or confirm it with "unring motors".`
    );
  });
}
