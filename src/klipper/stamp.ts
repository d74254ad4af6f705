// What a processed file or a pulse section was made for, and whether a printer is still that.
// UNRING_BEGIN in plugins/klipper/unring.cfg applies the same rules on the printer.
import type { Profile } from '../profile/schema.js';
import { SHAPER_FREQUENCY_KEYS } from '../core/model/shaper-switch.js';

const LIMIT_KEYS = ['max_velocity', 'max_accel'] as const;
const NUMBER_KEYS = [...SHAPER_FREQUENCY_KEYS, ...LIMIT_KEYS] as const;
const NAME_KEYS = ['kinematics', 'shaper_type_x', 'shaper_type_y'] as const;
const FLAG_KEYS = ['shaper_by_macro', 'example'] as const;

/** Figures that are closer than this count as the same. */
const TOLERANCE = 0.005;
const MOST_DIFFERENCES_TOLD = 2;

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

/** Words that it does not know are passed over, so that a later release can add some. */
export function parseStamp(text: string): Stamp {
  const words = new Map(
    [...text.matchAll(/(\w+)=([\w.]+)/g)].map(([, k, value]) => [k.toLowerCase(), value]),
  );
  const stamp: Stamp = {};
  for (const key of NUMBER_KEYS) if (Number(words.get(key))) stamp[key] = Number(words.get(key));
  for (const key of NAME_KEYS) if (words.has(key)) stamp[key] = words.get(key)?.toLowerCase();
  for (const key of FLAG_KEYS) if (words.has(key)) stamp[key] = true;
  return stamp;
}

export function frequencyOf(stamp: Stamp, axis: 'x' | 'y'): number {
  return stamp[`shaper_freq_${axis}`] ?? stamp[`smoother_freq_${axis}`] ?? 0;
}

function shaperDifference(made: Stamp, now: Stamp, axis: 'x' | 'y'): string[] {
  const [before, after] = [made, now].map((stamp) => ({
    hertz: frequencyOf(stamp, axis),
    type: stamp[`shaper_type_${axis}`],
  }));
  // With no frequency in force, a start macro may be about to set one.
  if (!after.hertz) return [];
  const isSameType = !before.type || before.type === after.type;
  if (isSameType && Math.abs(after.hertz - before.hertz) <= TOLERANCE * after.hertz) return [];
  const show = ({ hertz, type }: typeof before): string =>
    hertz ? `${type ? `${type} at ` : ''}${hertz} Hz` : 'none';
  return [`the ${axis.toUpperCase()} shaper is ${show(after)}, not ${show(before)}`];
}

/** Why something stamped `made` must not run on a printer that is `now`: at most two reasons, the gravest first. */
export function staleness(made: Stamp, now: Stamp): string[] {
  if (made.example) return ['the profile is an example, not a measurement of this printer'];
  const isOtherKind = made.kinematics && made.kinematics !== now.kinematics;
  const lower = LIMIT_KEYS.filter((key) => (now[key] ?? Infinity) < (1 - TOLERANCE) * (made[key] ?? 0));
  return [
    ...(isOtherKind ? [`kinematics is ${now.kinematics}, not ${made.kinematics}`] : []),
    ...lower.reverse().map((key) => `${key} is ${now[key]}, not ${made[key]}`),
    ...shaperDifference(made, now, 'x'),
    ...shaperDifference(made, now, 'y'),
  ].slice(0, MOST_DIFFERENCES_TOLD);
}
