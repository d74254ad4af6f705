// Reads what a processed file or a pulse section was made for, and says whether a printer is still that.
// UNRING_BEGIN in plugins/klipper/unring.cfg applies the same rules on the printer.
import {
  FLAG_KEYS,
  LIMIT_KEYS,
  NAME_KEYS,
  NUMBER_KEYS,
  type Stamp,
  frequencyOf,
} from '../core/model/stamp.js';

/** Figures that are closer than this count as the same. */
const TOLERANCE = 0.005;
const MOST_DIFFERENCES_TOLD = 2;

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
