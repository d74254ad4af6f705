// How the nozzle answers a position command along one axis.
import { type Complex, add, complex, divide } from '../math/complex.js';
import { type Polynomial, evaluate, roots, withoutLeadingZeros } from '../math/polynomial.js';

export interface Mode {
  /** Hz. */
  frequency: number;
  damping: number;
  share: number;
}

/** A ratio of polynomials in falling powers of s. */
export interface TransferFunction {
  numerator: Polynomial;
  denominator: Polynomial;
}

/** An axis as a profile writes it. */
export type AxisDescription = ({ modes: readonly Mode[] } | TransferFunction) & {
  /** In mm: how far apart the nozzle is when it comes from one side and from the other. */
  lost_motion?: number;
};

/** H(s) = direct + the sum of the terms. Every term is strictly proper, with a monic denominator. */
export interface AxisModel {
  readonly direct: number;
  readonly terms: readonly TransferFunction[];
}

/** `dcGain + sum of share * (G - 1)`: the gain is 1 along an axis and 0 from one axis to the other. */
export function modalModel(modes: readonly Mode[], dcGain = 1): AxisModel {
  return {
    direct: modes.reduce((rest, { share }) => rest - share, dcGain),
    terms: modes.map(({ frequency, damping, share }) => {
      const w = 2 * Math.PI * frequency;
      return {
        numerator: [share * 2 * damping * w, share * w * w],
        denominator: [1, 2 * damping * w, w * w],
      };
    }),
  };
}

export function axisModel(axis: AxisDescription): AxisModel {
  if ('modes' in axis) return modalModel(axis.modes);
  const [top, bottom] = [withoutLeadingZeros(axis.numerator), withoutLeadingZeros(axis.denominator)];
  const denominator = bottom.map((value) => value / bottom[0]);
  const padded = bottom.map((_, i) => (top[i - (bottom.length - top.length)] ?? 0) / bottom[0]);
  const direct = padded[0];
  const numerator = padded.map((value, i) => value - direct * denominator[i]).slice(1);
  return { direct, terms: numerator.length ? [{ numerator, denominator }] : [] };
}

/** The same model with every frequency multiplied by `factor`. */
export function scaleFrequencies({ direct, terms }: AxisModel, factor: number): AxisModel {
  return {
    direct,
    terms: terms.map(({ numerator, denominator }) => ({
      numerator: numerator.map((value, i) => value * factor ** (i + denominator.length - numerator.length)),
      denominator: denominator.map((value, i) => value * factor ** i),
    })),
  };
}

export function frequencyResponse({ direct, terms }: AxisModel, frequencyHz: number): Complex {
  const s = complex(0, 2 * Math.PI * frequencyHz);
  return terms.reduce(
    (sum, term) => add(sum, divide(evaluate(term.numerator, s), evaluate(term.denominator, s))),
    complex(direct),
  );
}

/** In rad/s. */
export function poles({ terms }: AxisModel): Complex[] {
  return terms.flatMap((term) => roots(term.denominator));
}
