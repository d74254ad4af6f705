// The fine, even ripples that belt teeth leave on a wall that is printed at a steady speed.
import { type Complex, add, complex, magnitude, multiply } from '../math/complex.js';
import { type AxisModel, frequencyResponse } from './axis-model.js';
import type { MachineModel } from './machine-model.js';

/** How much of X's and of Y's motion each kind of travel counts. `a` and `b` are the belts of a CoreXY. */
export const TRAVELS = { x: [1, 0], y: [0, 1], a: [1, 1], b: [1, -1] } as const;

/** Adds a sine of `x` and `y` mm to the axes' commands, once per `pitch` mm of travel `along`. Its phase is unknown. */
export interface RippleSource {
  along: keyof typeof TRAVELS;
  pitch: number;
  x: number;
  y: number;
}

/** A straight wall. Its heading is in radians from X towards Y, and its speed in mm/s. */
export interface Wall {
  speed: number;
  heading: number;
}

/** In mm. A wave that is much longer bends a wall too gently to be seen. */
const LONGEST_RIPPLE = 20;
/** Plastic spreads under the nozzle's tip, so a line's width is a mean over this many mm. */
const SPREAD = 1;

/** How many of a source's teeth pass for each mm of wall. */
export function teethPerMm({ along, pitch }: Omit<RippleSource, 'x' | 'y'>, heading: number): number {
  const [ofX, ofY] = TRAVELS[along];
  return Math.abs(ofX * Math.cos(heading) + ofY * Math.sin(heading)) / pitch;
}

/** The sine by which one source shakes the nozzle: its frequency, and its amplitude in mm along X and along Y. */
export function nozzleShake(
  source: RippleSource,
  machine: MachineModel,
  { speed, heading }: Wall,
): { hertz: number; x: Complex; y: Complex } {
  const hertz = speed * teethPerMm(source, heading);
  const answer = (model: AxisModel | undefined, mm: number): Complex =>
    model && mm ? multiply(frequencyResponse(model, hertz), complex(mm)) : complex(0);
  return {
    hertz,
    x: add(answer(machine.x, source.x), answer(machine.xFromY, source.y)),
    y: add(answer(machine.y, source.y), answer(machine.yFromX, source.x)),
  };
}

/**
 * The mean square, in mm², by which a shake of `teeth` waves per mm moves a wall's edges. A shake across the wall
 * moves the line, and one along it makes the line wider and narrower.
 */
export function edgePower(
  { x, y }: { x: Complex; y: Complex },
  teeth: number,
  heading: number,
  lineWidthMm = 0.45,
): number {
  const [cos, sin] = [Math.cos(heading), Math.sin(heading)];
  const toward = (ofX: number, ofY: number): number =>
    magnitude(complex(ofX * x.re + ofY * y.re, ofX * x.im + ofY * y.im));
  const widening = (lineWidthMm / SPREAD) * Math.sin(Math.PI * teeth * SPREAD);
  const seen = 1 - 1 / (1 + (teeth * LONGEST_RIPPLE) ** 2);
  return (seen * (toward(-sin, cos) ** 2 + (widening * toward(cos, sin)) ** 2)) / 2;
}

/** The RMS ripple of a wall's edges, in mm. The sources' phases are unknown, so their powers add. */
export function wallRipple(
  sources: readonly RippleSource[],
  machine: MachineModel,
  wall: Wall,
  lineWidthMm?: number,
): number {
  let power = 0;
  for (const source of sources)
    power += edgePower(
      nozzleShake(source, machine, wall),
      teethPerMm(source, wall.heading),
      wall.heading,
      lineWidthMm,
    );
  return Math.sqrt(power);
}
