// Minimises a smooth function of a few variables by the hybrid conjugate gradient of Gilbert and Nocedal (1992).
import { clamp, dot } from './numbers.js';

type Point = readonly number[];

const MOST_ITERATIONS = 100;
const MOST_TRIALS = 40;
const DIFFERENCE_STEP = 1e-5;
/** The Wolfe conditions' shares of the starting slope. */
const [ENOUGH_FALL, FLAT_ENOUGH] = [1e-4, 0.4];

function slopeAlong(f: (x: Point) => number, x: Point, direction: Point): number {
  const step = DIFFERENCE_STEP / Math.hypot(...direction);
  return (f(moved(x, direction, step)) - f(moved(x, direction, -step))) / (2 * step);
}

const moved = (x: Point, direction: Point, step: number): Point =>
  x.map((value, i) => value + step * direction[i]);

/** Doubles, then bisects, until the Wolfe conditions hold. Returns 0 if no step goes downhill. */
function wolfeStep(f: (x: Point) => number, x: Point, direction: Point, slope: number): number {
  const start = f(x);
  let [tooShort, tooLong, step] = [0, Infinity, 0.1 / Math.hypot(...direction)];
  for (let trial = 0; trial < MOST_TRIALS; trial++) {
    const there = moved(x, direction, step);
    if (!(f(there) <= start + ENOUGH_FALL * step * slope)) tooLong = step;
    else if (slopeAlong(f, there, direction) < FLAT_ENOUGH * slope) tooShort = step;
    else return step;
    step = Math.min(2 * step, (tooShort + tooLong) / 2);
  }
  return tooShort;
}

/** A local minimum, where the gradient is below `tolerance`. The variables should be of about unit size. */
export function minimise(f: (x: Point) => number, start: Point, tolerance: number): Point {
  const units = start.map((_, i) => start.map((_, j) => Number(i === j)));
  const gradientAt = (x: Point): Point => units.map((unit) => slopeAlong(f, x, unit));
  let [x, gradient] = [start, gradientAt(start)];
  let direction = gradient.map((value) => -value);
  for (let iteration = 0; iteration < MOST_ITERATIONS && Math.hypot(...gradient) > tolerance; iteration++) {
    if (dot(gradient, direction) >= 0) direction = gradient.map((value) => -value);
    const step = wolfeStep(f, x, direction, dot(gradient, direction));
    if (!step) break;
    const before = gradient;
    x = moved(x, direction, step);
    gradient = gradientAt(x);
    const fletcherReeves = dot(gradient, gradient) / dot(before, before);
    const polakRibiere = fletcherReeves - dot(gradient, before) / dot(before, before);
    const carried = clamp(polakRibiere, -fletcherReeves, fletcherReeves);
    direction = gradient.map((value, i) => carried * direction[i] - value);
  }
  return x;
}
