// What a processed file or a pulse section was made for.
import type { Profile } from '../../profile/schema.js';
import { SHAPER_FREQUENCY_KEYS } from './own-shaper.js';

export const LIMIT_KEYS = ['max_velocity', 'max_accel'] as const;
export const NUMBER_KEYS = [...SHAPER_FREQUENCY_KEYS, ...LIMIT_KEYS] as const;
export const NAME_KEYS = ['kinematics', 'shaper_type_x', 'shaper_type_y'] as const;
export const FLAG_KEYS = ['shaper_by_macro', 'example'] as const;

/**
 * Klipper's own option names. A frequency that is left out is 0. `shaper_by_macro` says that a macro sets
 * the shaper, so that the config is no guide to it.
 */
export type Stamp = Partial<
  Record<(typeof NUMBER_KEYS)[number], number> &
    Record<(typeof NAME_KEYS)[number], string> &
    Record<(typeof FLAG_KEYS)[number], true>
>;

type Stamped = Pick<Profile, 'input_shaper' | 'example' | 'at_startup'> & {
  printer: Pick<Profile['printer'], 'kinematics' | (typeof LIMIT_KEYS)[number]>;
};

export function stampOf({ printer, input_shaper: shaper = {}, example, at_startup }: Stamped): Stamp {
  const stamp: Stamp = {};
  for (const key of SHAPER_FREQUENCY_KEYS) if (shaper[key]) stamp[key] = shaper[key];
  // Kalico's limited_corexy moves as corexy does.
  stamp.kinematics = printer.kinematics.toLowerCase().replace('limited_', '');
  for (const key of LIMIT_KEYS) stamp[key] = printer[key];
  for (const axis of ['x', 'y'] as const) {
    const type = shaper[`shaper_type_${axis}`] ?? shaper.shaper_type ?? 'mzv';
    if (frequencyOf(stamp, axis)) stamp[`shaper_type_${axis}`] = type.toLowerCase();
  }
  if (SHAPER_FREQUENCY_KEYS.some((key) => at_startup?.[key] !== undefined)) stamp.shaper_by_macro = true;
  if (example) stamp.example = true;
  return stamp;
}

/** As G-code parameters: `SHAPER_FREQ_X=54 KINEMATICS=corexy ...`. */
export function formatStamp(stamp: Stamp): string {
  const show = (value: string | number | true): string | number =>
    typeof value === 'string' ? value : Number(Number(value).toFixed(6));
  return Object.entries(stamp)
    .map(([key, value]) => `${key.toUpperCase()}=${show(value)}`)
    .join(' ');
}

export function frequencyOf(stamp: Stamp, axis: 'x' | 'y'): number {
  return stamp[`shaper_freq_${axis}`] ?? stamp[`smoother_freq_${axis}`] ?? 0;
}
