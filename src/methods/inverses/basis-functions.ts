// Sets of basis functions that a command can be built from. Each spans `samples` points with `count` members.
import { UnringError } from '../../core/errors.js';
import { clamp } from '../../core/math/numbers.js';

function basis(samples: number, count: number, value: (member: number, k: number) => number): Float64Array[] {
  if (!(Number.isInteger(count) && count >= 1 && count <= samples))
    throw new UnringError(
      `${samples} samples cannot carry ${count} basis functions. Ask for 1 to ${samples}.`,
    );
  return Array.from({ length: count }, (_, member) =>
    Float64Array.from({ length: samples }, (_, k) => value(member, k)),
  );
}

/** The discrete cosine transform's. Adding members never makes the fit worse. */
export function cosineBasis(samples: number, count: number): Float64Array[] {
  return basis(samples, count, (member, k) => Math.cos((Math.PI * (k + 0.5) * member) / samples));
}

/** Steps of equal width, so the command jumps. */
export function blockPulseBasis(samples: number, count: number): Float64Array[] {
  const blockOf = (k: number): number => Math.min(Math.floor((k * count) / (samples - 1 || 1)), count - 1);
  return basis(samples, count, (member, k) => Number(blockOf(k) === member));
}

/** Clamped B-splines on `count - degree` equal spans. */
export function bSplineBasis(samples: number, count: number, degree = 5): Float64Array[] {
  const spans = count - degree;
  if (spans < 1)
    throw new UnringError(`B-splines of degree ${degree} come in sets of ${degree + 1} or more.`);
  const knot = (i: number): number => clamp(i - degree, 0, spans);
  const coxDeBoor = (i: number, order: number, t: number): number => {
    const span = Math.min(Math.floor(t), spans - 1);
    const [from, to] = [knot(i), knot(i + order + 1)];
    if (span < from || span >= to) return 0;
    if (!order) return 1;
    const rising = (t - from) / (knot(i + order) - from || 1);
    const falling = (to - t) / (to - knot(i + 1) || 1);
    return rising * coxDeBoor(i, order - 1, t) + falling * coxDeBoor(i + 1, order - 1, t);
  };
  return basis(samples, count, (member, k) => coxDeBoor(member, degree, (k * spans) / (samples - 1)));
}
