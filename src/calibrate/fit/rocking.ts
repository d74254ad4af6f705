// Tells the modes of an axis from those of the whole printer rocking, which the sensor feels but the print does not.
import { magnitude } from '../../core/math/complex.js';
import { clamp } from '../../core/math/numbers.js';
import { highest, sum } from '../../core/math/statistics.js';
import { type Mode, frequencyResponse, modalModel } from '../../core/model/axis-model.js';

/** Rocking has been seen from 11 to 29 Hz, at under half the main peak's frequency, mostly with shares up to 0.15. */
const [HIGHEST_HZ, BELOW_MAIN_PEAK, FAINT_SHARE] = [40, 0.65, 0.18];
/** A small printer is both light and stiff. A Voron 0 rocks at a third of its main peak's frequency, with up to 0.28. */
const [FAR_BELOW, LARGEST_SHARE] = [0.5, 0.35];
/** A low peak with less gain than this is too weak to be the axis's own, even if the others are weaker still. */
const WEAK_PEAK = 2;
/** Modes within this ratio of frequencies may be one resonance, which another sweep or fit would not split. */
const SAME_RESONANCE_RATIO = 1.2;

export const isSameResonance = (a: Mode, b: Mode): boolean =>
  Math.abs(Math.log(a.frequency / b.frequency)) < Math.log(SAME_RESONANCE_RATIO);

/** Whether `mode`, which is one of `modes`, is faint and far below the main peak. The further, the less faint it need be. */
function looksLikeRocking(mode: Mode, modes: readonly Mode[], peakHz: number): boolean {
  if (mode.frequency >= Math.min(HIGHEST_HZ, BELOW_MAIN_PEAK * peakHz)) return false;
  const together = modes.filter((other) => isSameResonance(mode, other));
  const faint = clamp(FAINT_SHARE * ((FAR_BELOW * peakHz) / mode.frequency) ** 2, FAINT_SHARE, LARGEST_SHARE);
  return sum(together.map(({ share }) => Math.abs(share))) < faint;
}

function axisPeakHz(modes: readonly Mode[], peakHz: number): number {
  const stiff = modes.filter(({ frequency }) => frequency >= HIGHEST_HZ);
  const isWeak = peakHz < HIGHEST_HZ && magnitude(frequencyResponse(modalModel(modes), peakHz)) < WEAK_PEAK;
  return isWeak && stiff.length ? highest(stiff, ({ share, damping }) => share / damping).frequency : peakHz;
}

/** `known` are the modes of an earlier model: a faint mode that was taken to be real there stays so. */
export function separateRocking(
  fitted: readonly Mode[],
  peakHz: number,
  known: readonly Mode[] = [],
): { modes: Mode[]; rocking: Mode[] } {
  const axisHz = axisPeakHz(fitted, peakHz);
  const rocking = fitted.filter(
    (mode) => looksLikeRocking(mode, fitted, axisHz) && !known.some((real) => isSameResonance(mode, real)),
  );
  return { modes: fitted.filter((mode) => !rocking.includes(mode)), rocking };
}
