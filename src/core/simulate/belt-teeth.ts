// Belt teeth shake the head whatever shaped the command, so they are added to it last.
import { type RippleSource, TRAVELS } from '../model/belt-ripple.js';
import type { SampledMotion, XySeries } from './sampled-motion.js';
import { scratchArray } from './scratch.js';

/** The sources' phases are unknown. This step between them keeps any two apart. */
const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));

/** The teeth are tied to places on the bed, so that every way of printing a line meets the same ones. */
export function withBeltTeeth(
  command: XySeries,
  { shift }: SampledMotion,
  sources: readonly RippleSource[] = [],
): XySeries {
  if (!sources.length) return command;
  const [x, y] = [scratchArray(command.x.length), scratchArray(command.y.length)];
  x.set(command.x);
  y.set(command.y);
  sources.forEach((source, i) => {
    const [perX, perY] = TRAVELS[source.along].map((part) => (2 * Math.PI * part) / source.pitch);
    const phase = i * GOLDEN_ANGLE + perX * shift.x[0] + perY * shift.y[0];
    for (let k = 0; k < x.length; k++) {
      const sine = Math.sin(phase + perX * command.x[k] + perY * command.y[k]);
      x[k] += source.x * sine;
      y[k] += source.y * sine;
    }
  });
  return { x, y };
}
