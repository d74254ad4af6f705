// Shares the work between a screw drive and a linear motor that push one table, at least heat.
// After Duan and Okwudire (2015). Units are SI.
import { UnringError } from '../../core/errors.js';
import { complex, magnitude, multiply } from '../../core/math/complex.js';
import { realSignal, realSpectrum } from '../../core/math/fourier.js';
import { type Polynomial, evaluate, roots } from '../../core/math/polynomial.js';
import { polynomialProduct as product, polynomialSum as sum } from '../../core/math/polynomial-algebra.js';
import { axisModel } from '../../core/model/axis-model.js';
import { timeResponse } from '../../core/model/time-response.js';

export interface Actuator {
  /** kg that it pushes directly. */
  mass: number;
  /** N s/m. */
  friction: number;
  /** N per square root of a watt of heat. */
  motorConstant: number;
}

/** The screw reaches the table through a spring; the linear motor pushes the table itself. */
export interface HybridDrive {
  screw: Actuator;
  linear: Actuator;
  /** N/m. */
  stiffness: number;
  /** N s/m, across the spring. */
  damping: number;
}

/** Sampled forces in N. Every allocation here moves the table exactly as asked. */
export interface Forces {
  screw: Float64Array;
  linear: Float64Array;
}

/** The table's motion, from rest to rest, in m/s and m/s². */
export interface TableMotion {
  speed: Float64Array;
  accel: Float64Array;
  stepSeconds: number;
}

/** `perSpeed * speed = spring * screw force + screwSide * linear force`, as polynomials in s. */
function equation({
  screw,
  linear,
  stiffness,
  damping,
}: HybridDrive): Record<'spring' | 'screwSide' | 'perSpeed', Polynomial> {
  const spring = [damping, stiffness];
  const [screwSide, tableSide] = [screw, linear].map(({ mass, friction }) =>
    sum([mass, friction, 0], spring),
  );
  const determinant = sum(product(screwSide, tableSide), product([-1], spring, spring));
  return { spring, screwSide, perSpeed: determinant.slice(0, -1) };
}

/** How much more heat a newton costs in the linear motor than in the screw. */
const heatRatio = ({ screw, linear }: HybridDrive): number =>
  (screw.motorConstant / linear.motorConstant) ** 2;

/** Joules in each motor. */
export function heatOf(
  drive: HybridDrive,
  forces: Forces,
  stepSeconds: number,
): { screw: number; linear: number } {
  const joules = (motor: keyof Forces): number =>
    forces[motor].reduce((heat, force) => heat + (force / drive[motor].motorConstant) ** 2 * stepSeconds, 0);
  return { screw: joules('screw'), linear: joules('linear') };
}

/** The baseline: each motor moves its own mass, and the spring stays slack. */
export function rigidBodyForces(drive: HybridDrive, { speed, accel }: TableMotion): Forces {
  const force = ({ mass, friction }: Actuator): Float64Array =>
    accel.map((value, k) => mass * value + friction * speed[k]);
  return { screw: force(drive.screw), linear: force(drive.linear) };
}

/** Each force is `share * perSpeed / denominator` times the table's speed. */
function causalFilter(drive: HybridDrive, bias: number): Record<keyof Forces | 'denominator', Polynomial> {
  const { spring, screwSide } = equation(drive);
  const screw = sum(product([bias], screwSide), product([heatRatio(drive)], spring));
  return {
    screw,
    linear: screwSide,
    denominator: sum(product(screw, spring), product(screwSide, screwSide)),
  };
}

/** The least `bias` at which `causalForces` is stable. Near it the forces ring, so go well above. */
export function leastStableBias(drive: HybridDrive): number {
  const isStable = (bias: number): boolean =>
    roots(causalFilter(drive, bias).denominator).every((pole) => pole.re < 0);
  let [low, high] = [0, 1e6];
  if (isStable(low)) return 0;
  if (!isStable(high))
    throw new UnringError('No bias makes this drive stable. Give the spring some damping.');
  while (high - low > 1e-9 * high) {
    const middle = (low + high) / 2;
    if (isStable(middle)) high = middle;
    else low = middle;
  }
  return high;
}

/** The published allocation, which needs no preview. `bias` is its Kff, and leans on the screw. */
export function causalForces(
  drive: HybridDrive,
  { speed, accel, stepSeconds }: TableMotion,
  bias: number,
): Forces {
  const least = leastStableBias(drive);
  if (!(bias >= least))
    throw new UnringError(`A bias of ${bias} is unstable. Use well over ${least.toPrecision(3)}.`);
  const { denominator, ...shares } = causalFilter(drive, bias);
  const { perSpeed } = equation(drive);
  const force = (share: Polynomial): Float64Array => {
    const through = (factor: Polynomial, signal: Float64Array): Float64Array =>
      timeResponse(axisModel({ numerator: product(share, factor), denominator }), signal, stepSeconds);
    // Driven by the speed alone, the filter would be improper.
    const fromSpeed = through(perSpeed.slice(-1), speed);
    return through(perSpeed.slice(0, -1), accel).map((value, k) => value + fromSpeed[k]);
  };
  return { screw: force(shares.screw), linear: force(shares.linear) };
}

/** The least heat of all. It acts before and after the move, so the motion needs some rest at each end. */
export function leastHeatForces(drive: HybridDrive, { speed, stepSeconds }: TableMotion): Forces {
  const { spring, screwSide, perSpeed } = equation(drive);
  const padded = new Float64Array(2 ** Math.ceil(Math.log2(2 * speed.length + 4)));
  padded.set(speed);
  const spectrum = realSpectrum(padded);
  const ratio = heatRatio(drive);
  const force = (reach: Polynomial, cheapness: number): Float64Array => {
    const bins = spectrum.map((bin, k) => {
      const s = complex(0, (2 * Math.PI * k) / (padded.length * stepSeconds));
      const total = ratio * magnitude(evaluate(spring, s)) ** 2 + magnitude(evaluate(screwSide, s)) ** 2;
      // Evaluating at -s conjugates, so that both motors push the table in phase.
      const share = multiply(evaluate(reach, complex(0, -s.im)), complex(cheapness / total));
      return multiply(share, multiply(evaluate(perSpeed, s), bin));
    });
    return realSignal(bins).slice(0, speed.length);
  };
  return { screw: force(spring, ratio), linear: force(screwSide, 1) };
}
