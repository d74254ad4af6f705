// The classic inverses, which cancel the poles and stable zeros and differ in how they treat the other zeros.
import { UnringError } from '../../core/errors.js';
import {
  type Complex,
  add,
  complex,
  divide,
  magnitude,
  multiply,
  phase,
  polar,
  subtract,
} from '../../core/math/complex.js';
import type { ZerosAndPoles } from '../../core/model/model-forms.js';
import { ON_THE_CIRCLE } from './zeros.js';

export interface PreviewedCommand {
  command: Float64Array;
  /** How far ahead the target is read. It should rest at zero for this long before it moves. */
  previewSamples: number;
}

/** z^preview * (taps[0] + taps[1] q + ...) / (1 - pole q), where q is a delay of one sample. */
interface Section {
  taps: readonly Complex[];
  pole?: Complex;
  preview?: number;
}

const ONE = complex(1);
const negative = (value: Complex): Complex => subtract(complex(0), value);

function filtered(signal: readonly Complex[], { taps, pole = complex(0) }: Section): Complex[] {
  let output = complex(0);
  return signal.map((_, k) => {
    output = multiply(pole, output);
    for (let i = 0; i < taps.length && i <= k; i++) output = add(output, multiply(taps[i], signal[k - i]));
    return output;
  });
}

/** `standIn` replaces 1 / (1 - zero q) for each zero that cannot be cancelled. */
function invert(
  { zeros, poles, gain }: ZerosAndPoles,
  target: Float64Array,
  standIn: (zero: Complex) => Section,
): PreviewedCommand {
  if (zeros.some((zero) => magnitude(subtract(zero, ONE)) < ON_THE_CIRCLE))
    throw new UnringError('A zero at z = 1 blocks steady motion, so there is no inverse. Check the model.');
  const ofZero = (zero: Complex): Section =>
    magnitude(zero) < 1 - ON_THE_CIRCLE ? { taps: [ONE], pole: zero } : standIn(zero);
  // In order of frequency, each pole is followed by a zero near it, so rounding errors stay small.
  const sections = [
    ...poles.map((root) => ({ root, section: { taps: [ONE, negative(root)] } as Section })),
    ...zeros.map((root) => ({ root, section: ofZero(root) })),
  ]
    .sort((a, b) => Math.abs(phase(a.root)) - Math.abs(phase(b.root)))
    .map(({ section }) => section);
  const previewSamples = sections.reduce(
    (sum, { preview = 0 }) => sum + preview,
    poles.length - zeros.length,
  );
  const held = Array.from({ length: target.length + previewSamples }, (_, k) =>
    complex(target[Math.min(k, target.length - 1)] / gain),
  );
  const late = sections.reduce(filtered, held);
  return { command: target.map((_, k) => late[k + previewSamples].re), previewSamples };
}

function requireOffTheCircle(zero: Complex): void {
  if (magnitude(zero) < 1 + ON_THE_CIRCLE)
    throw new UnringError('A zero lies on the unit circle, where this inverse never settles. Use ZPETC.');
}

/** Keeps only the steady gain of each such zero, which leaves errors of gain and of phase. */
export function npzIgnoreCommand(model: ZerosAndPoles, target: Float64Array): PreviewedCommand {
  return invert(model, target, (zero) => ({ taps: [divide(ONE, subtract(ONE, zero))] }));
}

/** Zero-phase-error tracking: adds each such zero's mirror image, which leaves an error of gain alone. */
export function zpetcCommand(model: ZerosAndPoles, target: Float64Array): PreviewedCommand {
  return invert(model, target, (zero) => {
    const steady = multiply(subtract(ONE, zero), subtract(ONE, zero));
    return { taps: [divide(negative(zero), steady), divide(ONE, steady)], preview: 1 };
  });
}

/** Zero-magnitude-error tracking: inverts the mirror image instead, which leaves an error of phase alone. */
export function zmetcCommand(model: ZerosAndPoles, target: Float64Array): PreviewedCommand {
  return invert(model, target, (zero) => {
    requireOffTheCircle(zero);
    return { taps: [divide(complex(-1), zero)], pole: divide(ONE, zero) };
  });
}

/**
 * Expands each such zero's inverse in future samples, as many as `termsFor` gives for the zero's size. The
 * relative error is about size^-terms.
 */
export function truncatedSeriesCommand(
  model: ZerosAndPoles,
  target: Float64Array,
  termsFor: (size: number) => number,
): PreviewedCommand {
  return invert(model, target, (zero) => {
    requireOffTheCircle(zero);
    const terms = Math.max(1, Math.ceil(termsFor(magnitude(zero))));
    if (!(terms < target.length)) {
      throw new UnringError(
        `A zero of size ${magnitude(zero).toFixed(4)} needs ${terms} samples of preview, more than the whole target. Use another inverse.`,
      );
    }
    const inversePower = (power: number): Complex => polar(magnitude(zero) ** -power, -power * phase(zero));
    const steady = subtract(inversePower(terms), ONE);
    return {
      taps: Array.from({ length: terms }, (_, i) => divide(inversePower(terms - i), steady)),
      preview: terms,
    };
  });
}
