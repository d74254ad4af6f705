// The poles with which an axis rings, and how loudly.
import { type Complex, divide, magnitude } from '../../math/complex.js';
import { derivative } from '../../math/polynomial-algebra.js';
import { evaluate, roots } from '../../math/polynomial.js';
import type { AxisModel } from '../../model/axis-model.js';

/** Models for travels are taken at heights this far apart, in mm. */
export const MODEL_SPACING_MM = 5;

export interface RingingPole {
  pole: Complex;
  /** The integral of its squared ringing after a step in acceleration, in mm² s for each (mm/s²)². */
  loudness: number;
}

/** The loudest first. */
export function ringingPoles({ terms }: AxisModel): RingingPole[] {
  return terms
    .flatMap(({ numerator, denominator }) =>
      roots(denominator)
        .filter(({ re, im }) => im > -re)
        .map((pole) => {
          const residue = divide(evaluate(numerator, pole), evaluate(derivative(denominator), pole));
          return { pole, loudness: magnitude(residue) ** 2 / magnitude(pole) ** 6 / -pole.re };
        }),
    )
    .filter(({ loudness }) => loudness > 0)
    .sort((a, b) => b.loudness - a.loudness);
}
