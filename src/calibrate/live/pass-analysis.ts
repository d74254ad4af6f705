// What repeated passes say: the nozzle's acceleration, and the axis's frequency response.
import {
  type Complex,
  add,
  complex,
  divide,
  magnitude,
  multiply,
  polar,
  subtract,
} from '../../core/math/complex.js';
import { realSignal, realSpectrum } from '../../core/math/fourier.js';
import { highest, mean, median, sum } from '../../core/math/statistics.js';
import type { ResponsePoint } from '../captures/capture.js';
import { BIN_HZ, type PassSpectra } from './test-pass.js';

/** The passes of one command. */
export type Round = readonly PassSpectra[];

/** An accelerometer says little about slower motion. */
export const LOWEST_HZ = 4;
const FIRST_BIN = Math.ceil(LOWEST_HZ / BIN_HZ);
/** A bin with this many times the usual scatter holds a tone, such as a fan's. */
const TONE_RATIO = 2;
const DELAYS_SECONDS = Array.from({ length: 801 }, (_, i) => (i - 400) * 1e-5);

const total = (values: readonly Complex[]): Complex => values.reduce(add, complex(0));
const timesConjugate = (a: Complex, b: Complex): Complex => multiply(a, complex(b.re, -b.im));
const power = (a: Complex): number => magnitude(a) ** 2;
const binsOf = ([{ command }]: Round): number[] => [...command.keys()].slice(FIRST_BIN);

/** The scatter between passes of one command is noise, whatever the axis does. */
function variance(values: readonly Complex[]): number {
  const centre = divide(total(values), complex(values.length));
  return sum(values.map((value) => power(subtract(value, centre)))) / (values.length - 1);
}

/** The sensor's mean response to the command at each bin, for each of its axes. */
export function sensorResponses(rounds: readonly Round[]): ResponsePoint[][] {
  const passes = rounds.flat();
  return passes[0].sensed.map((_, channel) => {
    const scatter = (k: number): number =>
      mean(rounds.map((round) => variance(round.map(({ sensed }) => sensed[channel][k]))));
    return binsOf(passes).map((k) => {
      const excitation = sum(passes.map(({ command }) => power(command[k])));
      const shared = total(
        passes.map(({ command, sensed }) => timesConjugate(sensed[channel][k], command[k])),
      );
      const noise = Math.sqrt(scatter(k) / excitation);
      return { frequencyHz: k * BIN_HZ, response: divide(shared, complex(excitation)), noise };
    });
  });
}

export interface NozzleAccel {
  /** The measured acceleration, with the target's own in place of what was not measured or is a tone. */
  accel: Float64Array;
  /** The RMS of the noise that is left in it. */
  noise: number;
}

/** The sensor's scale and delay are unknown. Each round gets those that suit it best, so no model scores itself. */
export function nozzleAccel(round: Round, direction: readonly number[], target: Float64Array): NozzleAccel {
  const spectrum = realSpectrum(target);
  const bins = binsOf(round);
  const byPass = bins.map((k) =>
    round.map(({ sensed }) => total(sensed.map((channel, c) => multiply(channel[k], complex(direction[c]))))),
  );
  const felt = byPass.map(total);
  const shared = bins.map((k, i) => timesConjugate(felt[i], spectrum[k]));
  const lag = (seconds: number, k: number): Complex => polar(1, -2 * Math.PI * k * BIN_HZ * seconds);
  const agreement = (seconds: number): number =>
    sum(bins.map((k, i) => timesConjugate(shared[i], lag(seconds, k)).re));
  const delay = highest(DELAYS_SECONDS, agreement);
  const scale = agreement(delay) / sum(bins.map((k) => power(spectrum[k])));

  const scatters = byPass.map(variance);
  const toneLevel = TONE_RATIO * median(scatters);
  let noisePower = 0;
  bins.forEach((k, i) => {
    // Four passes may happen to agree in one bin, so its neighbours are heard too.
    const scatter = mean(scatters.slice(Math.max(i - 1, 0), i + 2));
    const trust = scatter > toneLevel ? toneLevel / scatter : 1;
    const error = subtract(divide(felt[i], multiply(complex(scale), lag(delay, k))), spectrum[k]);
    spectrum[k] = add(spectrum[k], multiply(error, complex(trust)));
    noisePower += (2 * round.length * scatters[i] * trust ** 2) / scale ** 2;
  });
  return { accel: realSignal(spectrum), noise: Math.sqrt(noisePower) / target.length };
}
