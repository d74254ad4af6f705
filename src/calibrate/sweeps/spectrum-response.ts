// The size of an axis's response, from Klipper's power spectrum of a sweep.
import { complex } from '../../core/math/complex.js';
import { highest, mean, median, sum } from '../../core/math/statistics.js';
import { CaptureError, type MeasuredResponse, type Spectrum } from '../captures/capture.js';
import type { SweepKnowledge } from './find-sweep.js';

/** Below this, Klipper fades its spectra out and the slow sweeping motion adds power of its own. */
const LOWEST_HZ = 11;
/** Klipper's window blurs each frequency over about this much on either side. */
const BLUR_HZ = 3;
/** Klipper's default max_freq is 133.3 Hz or 135 Hz, depending on its version. */
const USUAL_END_HZ = 133.3;
/** The power falls by at least this ratio where a sweep starts or ends. */
const EDGE_DROP = 6;

export function spectrumResponse(
  spectrum: Spectrum,
  { hints, overrides }: SweepKnowledge = {},
): MeasuredResponse {
  const { frequenciesHz, densities, dividedByFrequency } = spectrum;
  // The test's acceleration grows with frequency, and it spends the same time on each.
  const squaredGains = densities.map((density) =>
    frequenciesHz.map((hz, i) => (Math.max(density[i], 0) * (dividedByFrequency ? hz + 0.1 : 1)) / hz ** 2),
  );
  const rowsBetween = (fromHz: number, toHz: number): number[] =>
    [...frequenciesHz.keys()].filter((i) => frequenciesHz[i] >= fromHz && frequenciesHz[i] <= toHz);
  if (rowsBetween(LOWEST_HZ, 25).length < 3)
    throw new CaptureError('has too few rows at low frequency. Give the spectrum as Klipper wrote it.');

  // The sensor's axes that move at low frequency are those along the machine's axis.
  const lows = squaredGains.map((gains) => median(rowsBetween(LOWEST_HZ, 25).map((i) => gains[i])));
  const along = squaredGains.filter((_, axis) => lows[axis] >= 0.3 * Math.max(...lows));
  const total = frequenciesHz.map((_, i) => sum(along.map((gains) => gains[i])));

  const power = (fromHz: number, toHz: number): number =>
    mean(rowsBetween(fromHz, toHz).map((i) => total[i]));
  const dropAt = (hz: number): number => power(hz - 5, hz - 1.5) / power(hz + 1.5, hz + 5) || 0;
  const wholeHz = (from: number, to: number): number[] =>
    Array.from({ length: to - from }, (_, i) => from + i);
  // The far side of a sharp resonance falls steeply too, but only past the end does the power stay down.
  const endScore = (hz: number): number =>
    Math.min(power(hz - 5, hz - 1.5), power(hz - 20, hz - 15)) / power(hz + 2, hz + 15) || 0;
  const sharpestHz = highest(wholeHz(40, 190), (hz) => (endScore(hz) > 2 * EDGE_DROP ? dropAt(hz) : 0));
  const seenEndHz =
    [hints?.endHz ?? USUAL_END_HZ, USUAL_END_HZ].find((hz) => dropAt(hz) > EDGE_DROP) ??
    (endScore(sharpestHz) > 2 * EDGE_DROP && dropAt(sharpestHz) > EDGE_DROP ? sharpestHz : undefined);
  const endHz = overrides?.endHz ?? seenEndHz ?? hints?.endHz ?? USUAL_END_HZ;
  const seenStartHz = highest(wholeHz(7, 30), (hz) => -dropAt(hz));
  const startsLate = seenStartHz > LOWEST_HZ - BLUR_HZ && dropAt(seenStartHz) < 1 / (3 * EDGE_DROP);
  const startHz = overrides?.startHz ?? (startsLate ? seenStartHz + 2 : 0);

  const points = rowsBetween(Math.max(LOWEST_HZ, startHz + BLUR_HZ), endHz - BLUR_HZ).map((i) => ({
    frequencyHz: frequenciesHz[i],
    response: complex(Math.sqrt(total[i])),
  }));
  return { kind: 'response', points, hasPhase: false };
}
