// Klipper's input shapers as pulses, and what the firmware does with a set of pulses.
import { clamp } from '../math/numbers.js';

/** The command becomes the sum of `amplitudes[i]` times the path delayed by `times[i]` seconds. */
export interface Pulses {
  readonly amplitudes: readonly number[];
  readonly times: readonly number[];
}

/** Leaves the path as it is. */
export const NO_SHAPING: Pulses = { amplitudes: [1], times: [0] };

export const SHAPER_TYPES = ['zv', 'mzv', 'zvd', 'ei', '2hump_ei', '3hump_ei'] as const;
export type ShaperType = (typeof SHAPER_TYPES)[number];

const DEFAULT_DAMPING = 0.1;

/** Pulses `spacing` damped periods apart, each shrunk by the decay of the mode since the first. */
function evenlySpaced(weights: number[], spacing: number, damping: number): Pulses {
  const times = weights.map((_, i) => (i * spacing) / Math.sqrt(1 - damping ** 2));
  return { amplitudes: weights.map((w, i) => w * Math.exp(-2 * Math.PI * damping * times[i])), times };
}

/** A polynomial in the damping ratio, in rising powers. */
const fitted = (damping: number, coefficients: number[]): number =>
  coefficients.reduce((sum, c, power) => sum + c * damping ** power, 0);

// The three EI shapers are the curve fits for 5% residual vibration that current Klipper uses.
// Klipper v0.13.0 and Kalico use closed forms, which differ slightly on a damped mode.
function extraInsensitive(damping: number): Pulses {
  const first = fitted(damping, [0.2621605, 0.861744, 0.654648]);
  const last = fitted(damping, [0.262227, -0.761741, 0.606763]);
  const middleTime = fitted(damping, [0.4999, 0.044525575, -0.0585255, 0.930273]);
  return {
    amplitudes: [first, 1 - first - last, last],
    times: [0, middleTime, 1].map((periods) => periods / Math.sqrt(1 - damping ** 2)),
  };
}

const TWO_HUMP = [
  { amplitude: [0.16054, 0.76699, 2.2656, -1.2275], time: [0] },
  { amplitude: [0.33911, 0.45081, -2.5808, 1.7365], time: [0.4989, 0.1627, -0.54262, 6.1618] },
  { amplitude: [0.34089, -0.61533, -0.68765, 0.42261], time: [0.99748, 0.18382, -1.5827, 8.1712] },
  { amplitude: [0.15997, -0.60246, 1.0028, -0.93145], time: [1.4992, -0.09297, -0.28338, 1.8571] },
];

const THREE_HUMP = [
  { amplitude: [0.11275, 0.76632, 3.2916, -1.4438], time: [0] },
  { amplitude: [0.23698, 0.61164, -2.5785, 4.8522], time: [0.49974, 0.23834, 0.44559, 12.472] },
  { amplitude: [0.30008, -0.19062, -2.1456, 0.13744], time: [0.99849, 0.29808, -2.3646, 23.399] },
  { amplitude: [0.23775, -0.73297, 0.46885, -2.0865], time: [1.4987, 0.10306, -2.0139, 17.032] },
  { amplitude: [0.11244, -0.45439, 0.96382, -1.46], time: [1.9996, -0.28231, 0.61536, 5.4045] },
];

function fromFits(fits: typeof TWO_HUMP, damping: number): Pulses {
  return {
    amplitudes: fits.map(({ amplitude }) => fitted(damping, amplitude)),
    times: fits.map(({ time }) => fitted(damping, time)),
  };
}

const AT_ONE_HZ: Record<ShaperType, (damping: number) => Pulses> = {
  zv: (damping) => evenlySpaced([1, 1], 1 / 2, damping),
  mzv: (damping) => evenlySpaced([1, Math.SQRT2, 1], 3 / 8, damping),
  zvd: (damping) => evenlySpaced([1, 2, 1], 1 / 2, damping),
  ei: extraInsensitive,
  '2hump_ei': (damping) => fromFits(TWO_HUMP, damping),
  '3hump_ei': (damping) => fromFits(THREE_HUMP, damping),
};

/** One of Klipper's shapers, with amplitudes that sum to 1 and times from 0. */
export function shaperPulses(type: ShaperType, frequencyHz: number, damping = DEFAULT_DAMPING): Pulses {
  const { amplitudes, times } = AT_ONE_HZ[type](damping);
  return { amplitudes: unitSum(amplitudes), times: times.map((periods) => periods / frequencyHz) };
}

function unitSum(amplitudes: readonly number[]): number[] {
  const sum = amplitudes.reduce((total, amplitude) => total + amplitude, 0);
  return amplitudes.map((amplitude) => amplitude / sum);
}

/** The pulses as the firmware holds them: summing to 1, and shifted so that steady motion is unchanged. */
export function centred(pulses: Pulses): Pulses {
  const amplitudes = unitSum(pulses.amplitudes);
  const centre = amplitudes.reduce((sum, amplitude, i) => sum + amplitude * pulses.times[i], 0);
  return { amplitudes, times: pulses.times.map((time) => time - centre) };
}

/** The most by which the pulses can multiply an acceleration: 1 unless some are negative. */
export function accelerationGain({ amplitudes }: Pulses): number {
  return unitSum(amplitudes).reduce((sum, amplitude) => sum + Math.abs(amplitude), 0);
}

/** Adds to `command` what the firmware sends for a path that is straight between samples and rests beyond them. */
export function applyPulses(
  pulses: Pulses,
  path: Float64Array,
  stepSeconds: number,
  command: Float64Array = new Float64Array(path.length),
): Float64Array {
  const { amplitudes, times } = centred(pulses);
  for (let i = 0; i < times.length; i++) addDelayed(path, times[i] / stepSeconds, amplitudes[i], command);
  return command;
}

function addDelayed(path: Float64Array, delaySamples: number, amplitude: number, sum: Float64Array): void {
  const lead = Math.floor(-delaySamples);
  const part = -delaySamples - lead;
  const last = path.length - 1;
  for (let k = 0, at = lead; k <= last; k++, at++) {
    const before = path[clamp(at, 0, last)];
    sum[k] += amplitude * (before + part * (path[clamp(at + 1, 0, last)] - before));
  }
}
