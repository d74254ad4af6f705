// Tells the modes of an axis from those of the whole printer rocking, which the sensor feels but the print does not.
import { sum } from '../../core/math/statistics.js';
import type { Mode } from '../../core/model/axis-model.js';

/** Rocking has been seen from 11 to 28 Hz, at under half the main peak's frequency, with shares up to 0.15. */
const [HIGHEST_HZ, BELOW_MAIN_PEAK, FAINT_SHARE] = [40, 0.65, 0.18];
/** Modes within this ratio of frequencies may be one resonance, which another sweep or fit would not split. */
const SAME_RESONANCE_RATIO = 1.2;

export const isSameResonance = (a: Mode, b: Mode): boolean =>
  Math.abs(Math.log(a.frequency / b.frequency)) < Math.log(SAME_RESONANCE_RATIO);

/** Whether `mode`, which is one of `modes`, is faint and far below the main peak. */
function looksLikeRocking(mode: Mode, modes: readonly Mode[], peakHz: number): boolean {
  if (mode.frequency >= Math.min(HIGHEST_HZ, BELOW_MAIN_PEAK * peakHz)) return false;
  const together = modes.filter((other) => isSameResonance(mode, other));
  return sum(together.map(({ share }) => Math.abs(share))) < FAINT_SHARE;
}

/** `known` are the modes of an earlier model: a faint mode that was taken to be real there stays so. */
export function separateRocking(
  fitted: readonly Mode[],
  peakHz: number,
  known: readonly Mode[] = [],
): { modes: Mode[]; rocking: Mode[] } {
  const rocking = fitted.filter(
    (mode) => looksLikeRocking(mode, fitted, peakHz) && !known.some((real) => isSameResonance(mode, real)),
  );
  return { modes: fitted.filter((mode) => !rocking.includes(mode)), rocking };
}
