// Small questions about a list of measured points.
import { type Complex, divide, magnitude, phase, subtract } from '../../core/math/complex.js';
import { highest, median, sum } from '../../core/math/statistics.js';
import { type Mode, frequencyResponse, modalModel } from '../../core/model/axis-model.js';
import type { ResponsePoint } from '../captures/capture.js';

export type Points = readonly ResponsePoint[];

export const gainOf = ({ response }: ResponsePoint): number => magnitude(response);
export const lastHz = (points: Points): number => points[points.length - 1].frequencyHz;

export const between = (points: Points, fromHz: number, toHz: number): ResponsePoint[] =>
  points.filter(({ frequencyHz }) => frequencyHz >= fromHz && frequencyHz <= toHz);

/** The gains, without any spike of a single point. */
export function smoothedGains(points: Points): number[] {
  const gains = points.map(gainOf);
  return gains.map((_, p) => median(gains.slice(Math.max(p - 1, 0), p + 2)));
}

export function peakPoint(points: Points): ResponsePoint {
  const gains = smoothedGains(points);
  return points[highest([...points.keys()], (p) => gains[p] + 1e-3 * gainOf(points[p]))];
}

/** The points well below the resonances, where the nozzle simply follows the command. */
export function lowBand(points: Points): ResponsePoint[] {
  const topHz = Math.min(0.4 * peakPoint(points).frequencyHz, 20);
  return points.filter(
    ({ frequencyHz }, i) => i < 3 || frequencyHz <= Math.max(topHz, points[0].frequencyHz + 4),
  );
}

/** Divides each response, and its noise, by a factor that may depend on its frequency. */
export function dividedBy(points: Points, factorAt: (frequencyHz: number) => Complex): ResponsePoint[] {
  return points.map(({ frequencyHz, response, noise = 0 }) => {
    const factor = factorAt(frequencyHz);
    return { frequencyHz, response: divide(response, factor), noise: noise / magnitude(factor) };
  });
}

/** [Hz, radians], with whole turns added to keep the phase continuous. */
export function unwrappedPhases(points: Points): [number, number][] {
  let angle = 0;
  return points.map(({ frequencyHz, response }) => {
    const wrapped = phase(response);
    angle = wrapped + 2 * Math.PI * Math.round((angle - wrapped) / (2 * Math.PI));
    return [frequencyHz, angle];
  });
}

/** The RMS of `error` over the RMS of the responses, with every hertz counting the same. */
export function relativeError(
  points: Points,
  error: (point: ResponsePoint, index: number) => number,
): number {
  const widthHz = (i: number): number =>
    Math.min((points[i + 1] ?? points[i]).frequencyHz - (points[i - 1] ?? points[i]).frequencyHz, 10);
  const total = (size: typeof error): number =>
    sum(points.map((point, i) => widthHz(i) * size(point, i) ** 2));
  return Math.sqrt(total(error) / total(gainOf));
}

/** How much of the measurement the modes leave unexplained, as a fraction. */
export function modelResidual(points: Points, modes: readonly Mode[], hasPhase: boolean, dcGain = 1): number {
  const model = modalModel(modes, dcGain);
  return relativeError(points, ({ frequencyHz, response }) => {
    const fitted = frequencyResponse(model, frequencyHz);
    return hasPhase ? magnitude(subtract(fitted, response)) : magnitude(fitted) - magnitude(response);
  });
}
