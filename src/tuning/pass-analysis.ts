// What repeated passes say: the nozzle's acceleration, and the axis's frequency response.
import { type Complex, add, complex, divide, magnitude, multiply, polar, subtract } from '../math/complex.js';
import { realSignal, realSpectrum } from '../math/fourier.js';
import { highest, mean, sum } from '../math/statistics.js';
import type { ResponsePoint } from './capture.js';
import { BIN_HZ, type PassSpectra } from './test-pass.js';

/** The passes of one command. */
export type Round = readonly PassSpectra[];

/** An accelerometer says little about slower motion. */
export const LOWEST_HZ = 4;
const FIRST_BIN = Math.ceil(LOWEST_HZ / BIN_HZ);
const DELAYS_SECONDS = Array.from({ length: 801 }, (_, i) => (i - 400) * 1e-5);

const total = (values: readonly Complex[]): Complex => values.reduce(add, complex(0));
const timesConjugate = (a: Complex, b: Complex): Complex => multiply(a, complex(b.re, -b.im));
const power = (a: Complex): number => magnitude(a) ** 2;
const binsOf = ([{ command }]: Round): number[] => [...command.keys()].slice(FIRST_BIN);

/** The sensor's mean response to the command at each bin, for each of its axes. */
export function sensorResponses(rounds: readonly Round[]): ResponsePoint[][] {
  const passes = rounds.flat();
  return passes[0].sensed.map((_, channel) => {
    // The scatter between passes of one command is noise, such as a fan's, whatever the axis does.
    const scatter = (k: number): number =>
      mean(
        rounds.map((round) => {
          const values = round.map(({ sensed }) => sensed[channel][k]);
          const centre = divide(total(values), complex(values.length));
          return sum(values.map((value) => power(subtract(value, centre)))) / (values.length - 1);
        }),
      );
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

/**
 * The acceleration along `direction` in the measured band, and the target's own outside it. The sensor's scale
 * and delay are unknown, so each round gets those that suit it best; no model has a say in its own score.
 */
export function nozzleAccel(round: Round, direction: readonly number[], target: Float64Array): Float64Array {
  const wanted = realSpectrum(target);
  const bins = binsOf(round);
  const felt = bins.map((k) =>
    total(
      round.flatMap(({ sensed }) => sensed.map((channel, c) => multiply(channel[k], complex(direction[c])))),
    ),
  );
  const shared = bins.map((k, i) => timesConjugate(felt[i], wanted[k]));
  const lag = (seconds: number, k: number): Complex => polar(1, -2 * Math.PI * k * BIN_HZ * seconds);
  const agreement = (seconds: number): number =>
    sum(bins.map((k, i) => timesConjugate(shared[i], lag(seconds, k)).re));
  const delay = highest(DELAYS_SECONDS, agreement);
  const scale = complex(agreement(delay) / sum(bins.map((k) => power(wanted[k]))));
  const spectrum = [...wanted];
  bins.forEach((k, i) => (spectrum[k] = divide(felt[i], multiply(scale, lag(delay, k)))));
  return realSignal(spectrum);
}
