// Tells from a printer's new settings that an axis is no longer the one that was measured.
import { highest } from '../core/math/statistics.js';
import type { ProfileDocument } from '../profile/schema.js';
import { type Stamp, frequencyOf, stampOf } from '../core/model/stamp.js';
import type { AxisName } from './captures/capture.js';

type Settings = Pick<ProfileDocument, 'printer' | 'input_shaper'>;

/** Twice what resonances drift in months. */
const PLAIN_SHIFT = 0.1;
/** Roughly where Klipper's calibration puts each shaper, over the resonance. For the others that is 1. */
const TUNED_ABOVE: Record<string, number> = { ei: 1.2, '2hump_ei': 1.5, '3hump_ei': 1.8 };

const shift = (from: number, to: number): number => Math.abs(to / from - 1);

function shaperOf(stamp: Stamp, axis: AxisName): { type: string; hertz: number; resonanceHz: number } {
  const [type = '', hertz] = [stamp[`shaper_type_${axis}`], frequencyOf(stamp, axis)];
  return { type, hertz, resonanceHz: hertz / (TUNED_ABOVE[type] ?? 1) };
}

/** Such as "the X shaper is mzv at 42 Hz, not mzv at 54 Hz". Nothing if the model may still hold. */
export function plainChange(measured: ProfileDocument, now: Settings, axis: AxisName): string | undefined {
  const [was, is] = [measured, now].map(({ printer, input_shaper }) => stampOf({ printer, input_shaper }));
  if (was.kinematics !== is.kinematics) return `kinematics is ${is.kinematics}, not ${was.kinematics}`;
  const [before, after] = [shaperOf(was, axis), shaperOf(is, axis)];
  if (!before.hertz || !after.hertz) return undefined;
  // Another type's frequency tells less, and may also have been left as it was.
  const tolerance = before.type === after.type ? PLAIN_SHIFT : 1.5 * PLAIN_SHIFT;
  const moved = Math.min(shift(before.resonanceHz, after.resonanceHz), shift(before.hertz, after.hertz));
  if (moved <= tolerance) return undefined;
  // A shaper that was out of date, and has now caught up with the measurement, is no news.
  const { modes = [] } = measured.axes[axis];
  const mainHz = modes.length ? highest(modes, ({ share }) => share).frequency : NaN;
  if (shift(mainHz, after.resonanceHz) < Math.min(PLAIN_SHIFT, shift(mainHz, before.resonanceHz)))
    return undefined;
  return `the ${axis.toUpperCase()} shaper is ${after.type} at ${after.hertz} Hz, not ${before.type} at ${before.hertz} Hz`;
}
