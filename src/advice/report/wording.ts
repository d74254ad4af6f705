// How the report names the routes, and how it and the commands write numbers.
import { toSignificantDigits } from '../../core/math/numbers.js';
import type { RouteKey } from '../study/routes.js';
import type { Effect } from '../verdict.js';

/** `look` is the route's colour, dashes and marker, the same all over the page. */
export const ROUTES: Record<RouteKey, { name: string; look: number }> = {
  none: { name: 'No compensation', look: 4 },
  shaper: { name: 'Your shaper', look: 1 },
  shortSmoothing: { name: 'Shorter smoothing', look: 5 },
  bestShaper: { name: 'Best shaper', look: 3 },
  pulses: { name: 'Unring pulses', look: 2 },
  gcode: { name: 'Unring G-code', look: 0 },
};

const EFFECTS: readonly Effect[] = ['melt', 'friction', 'belt teeth'];
const listed = (effects: readonly Effect[]): string => effects.join(', ').replace(/, (?=[^,]*$)/, ' and ');

/** What every verdict says of its simulated figures, by what the simulator had. docs/evidence.md has the shares. */
export function simulatedOn(effects: readonly Effect[] = []): { where: string; caution: string } {
  const missing = EFFECTS.filter((effect) => !effects.includes(effect));
  const why = !effects.length
    ? "With melt, friction and belt teeth simulated but not measured, processed files keep 80 to 90% of a shaper's error, and sometimes the shaper wins."
    : missing.length
      ? `The simulation leaves out its ${listed(missing)}, for want of a measurement.`
      : "No measurement is exact. With all three somewhat off, simulated prints keep 30 to 40% of a shaper's error.";
  return {
    where: effects.length ? `on a model with your ${listed(effects)}` : 'on an ideal printer',
    caution: `Expect less from a real printer. ${why} "unring check" and "unring test-print" try it on yours.`,
  };
}

export const whole = (value: number): string => Math.round(value).toLocaleString('en-US');

export const microns = (value: number): string => (value < 100 ? value.toFixed(1) : whole(value));

export const percent = (fraction: number): string => `${(100 * fraction).toFixed(1)}%`;

export const shareInWords = (share: number): string =>
  share < 0.01 ? 'under 1%' : `${Math.round(100 * share)}%`;

export function signedPercent(percentage: number): string {
  const size = Number(Math.abs(percentage).toFixed(1));
  return `${!size ? '' : percentage < 0 ? '−' : '+'}${size}%`;
}

export function duration(seconds: number): string {
  if (seconds < 100) return `${seconds.toFixed(1)} s`;
  const [count, large, small] =
    seconds < 3599.5 ? [Math.round(seconds), 'min', 's'] : [Math.round(seconds / 60), 'h', 'min'];
  return `${Math.floor(count / 60)} ${large} ${count % 60} ${small}`;
}

export const fileSize = (bytes: number): string =>
  bytes < 1e6 ? `${Math.ceil(bytes / 1e3)} kB` : `${(bytes / 1e6).toFixed(1)} MB`;

/** Without the digits that only rounding errors fill. */
export const roundedJson = (data: unknown, indent?: number): string =>
  JSON.stringify(
    data,
    (_, value) => (typeof value === 'number' ? toSignificantDigits(value, 10) : value),
    indent,
  );
