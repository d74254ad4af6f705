// Where a sampled axis's zeros come from, and how much preview they ask for.
import { type Complex, magnitude, polar, subtract } from '../../core/math/complex.js';
import { roots } from '../../core/math/polynomial.js';
import type { AxisModel } from '../../core/model/axis-model.js';
import { heldSystem, transferFunction, zerosAndPoles } from '../../core/model/model-forms.js';

export interface ClassifiedZero {
  /** In the z plane. */
  sampled: Complex;
  /** The zero of the machine that this is the image of, in rad/s. A zero made by sampling has none. */
  continuous?: Complex;
  origin: 'intrinsic' | 'discretisation';
  /** Whether it is inside the unit circle, so that an inverse can cancel it. */
  stable: boolean;
}

export interface ZeroReport {
  zeros: ClassifiedZero[];
  /** How long before a move the exact command starts, set by the machine's slowest unstable zero. */
  leadSeconds: number;
  /** How long after a move it carries on, set by the slowest stable zero. */
  tailSeconds: number;
}

/** Closer to the unit circle than this, rounding decides on which side a root falls. */
export const ON_THE_CIRCLE = 1e-9;

/** Lead and tail are the times over which the exact command dies down to `tolerance` of its size. */
export function classifyZeros(model: AxisModel, stepSeconds: number, tolerance = 1e-3): ZeroReport {
  const { numerator, denominator } = transferFunction(model);
  const continuous = roots(numerator).sort((a, b) => magnitude(a) - magnitude(b));
  const sampled = denominator.length > 1 ? zerosAndPoles(heldSystem([[model]], stepSeconds)).zeros : [];
  const unclaimed = [...sampled];
  const classified = (zero: Complex, source?: Complex): ClassifiedZero => ({
    sampled: zero,
    continuous: source,
    origin: source ? 'intrinsic' : 'discretisation',
    stable: magnitude(zero) < 1 - ON_THE_CIRCLE,
  });
  // The slowest zeros choose first, as sampling moves them least.
  const intrinsic = continuous.map((source) => {
    const image = polar(Math.exp(Math.min(source.re * stepSeconds, 10)), source.im * stepSeconds);
    const gaps = unclaimed.map((zero) => magnitude(subtract(zero, image)));
    return classified(unclaimed.splice(gaps.indexOf(Math.min(...gaps)), 1)[0], source);
  });
  const decaySeconds = (rates: number[]): number =>
    Math.log(1 / tolerance) / Math.min(...rates.map(Math.abs));
  const rates = continuous.map((zero) => zero.re);
  return {
    zeros: [...intrinsic, ...unclaimed.map((zero) => classified(zero))],
    leadSeconds: decaySeconds(rates.filter((rate) => rate >= 0)),
    tailSeconds: decaySeconds(rates.filter((rate) => rate <= 0)),
  };
}
