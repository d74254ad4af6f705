// What makes an axis model in a profile valid.
import { z } from 'zod';
import { magnitude } from '../core/math/complex.js';
import { type Polynomial, roots, withoutLeadingZeros } from '../core/math/polynomial.js';
import type { AxisDescription } from '../core/model/axis-model.js';

const MAX_MODES = 12;
const MAX_ORDER = 2 * MAX_MODES;
const [LOWEST_HZ, HIGHEST_HZ] = [1, 5000];
const DC_GAIN_TOLERANCE = 1e-6;

const mode = z.strictObject({
  frequency: z.number().min(LOWEST_HZ).max(HIGHEST_HZ),
  damping: z.number().gt(0, 'must be above 0, or the model is unstable').max(10),
  share: z.number().min(-100).max(100),
});

export const modes = z.array(mode).max(MAX_MODES, `has more than ${MAX_MODES} modes: keep the strongest`);

const coefficients = z
  .array(z.number().min(-1e120).max(1e120))
  .min(1)
  .max(MAX_ORDER + 1, `has an order above ${MAX_ORDER}: fit a simpler model`);

/** The field at fault and what is wrong with it, if anything is. */
function transferFunctionFault(numerator: Polynomial, denominator: Polynomial): [string, string] | undefined {
  const [top, bottom] = [withoutLeadingZeros(numerator), withoutLeadingZeros(denominator)];
  if (top.length > bottom.length)
    return ['numerator', 'has a higher order than the denominator: check which is which'];
  const unstable: [string, string] = ['denominator', 'is unstable: every pole needs a negative real part'];
  if (!bottom.every((value) => value / bottom[0] > 0)) return unstable;
  const outOfRange: [string, string] = [
    'denominator',
    `has a pole outside ${LOWEST_HZ} to ${HIGHEST_HZ} Hz: give s in rad/s`,
  ];
  if (bottom.some((value, i) => value / bottom[0] > (2 * Math.PI * HIGHEST_HZ * MAX_ORDER) ** i))
    return outOfRange;
  // The product of the poles' sizes. One near zero would overflow the search for them.
  if (bottom[bottom.length - 1] / bottom[0] < 1) return outOfRange;
  const poles = roots(bottom);
  if (!poles.every((pole) => pole.re < -1e-9 * magnitude(pole))) return unstable;
  const frequencies = poles.map((pole) => magnitude(pole) / (2 * Math.PI));
  if (frequencies.some((hz) => hz < LOWEST_HZ || hz > HIGHEST_HZ)) return outOfRange;
  const dcGain = top[top.length - 1] / bottom[bottom.length - 1];
  if (Math.abs(dcGain - 1) <= DC_GAIN_TOLERANCE) return undefined;
  return [
    'numerator',
    `gives a DC gain of ${dcGain}, not 1: make its last coefficient equal the denominator's`,
  ];
}

const dynamics = z.strictObject({
  modes: modes.optional(),
  numerator: coefficients.optional(),
  denominator: coefficients.optional(),
});

function described(
  { modes, numerator, denominator, ...friction }: z.output<typeof dynamics>,
  context: z.RefinementCtx,
): AxisDescription {
  if (modes && !numerator && !denominator) return { modes, ...friction };
  if (modes || !numerator || !denominator) {
    context.addIssue({
      code: 'custom',
      message: 'needs either "modes", or both "numerator" and "denominator"',
    });
    return z.NEVER;
  }
  const fault = transferFunctionFault(numerator, denominator);
  if (fault) context.addIssue({ code: 'custom', path: [fault[0]], message: fault[1] });
  return { numerator, denominator, ...friction };
}

/** Friction is the same at every height, so only `axes` has it. */
export const axisAtHeight = dynamics.transform(described);

export const axis = dynamics
  .extend({ lost_motion: z.number().min(0).max(1, 'must be in mm, such as 0.025 for 25 µm').optional() })
  .transform(described);
