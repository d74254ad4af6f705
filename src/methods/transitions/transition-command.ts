// The command that makes a plant follow tracked segments joined by optimal transitions. After Liu (2017), chapter 2.
import { UnringError } from '../../core/errors.js';
import { type Complex, complex, divide, multiply, polar, subtract } from '../../core/math/complex.js';
import { dot } from '../../core/math/numbers.js';
import { derivative, polynomialProduct } from '../../core/math/polynomial-algebra.js';
import { type Polynomial, evaluate, roots } from '../../core/math/polynomial.js';
import type { TransferFunction } from '../../core/model/axis-model.js';
import { type Transfer, optimalTransfer } from '../../core/plan/travels/optimal-transfer.js';
import { type Vector } from '../../core/plan/travels/transfer.js';

/** A stretch where the output is prescribed, as a polynomial in the time since the stretch began. */
export interface Track {
  output: Polynomial;
  duration: number;
}

export interface Transition {
  /** One negative number for each of the plant's poles in excess of its zeros. All 0 gives a polynomial. */
  rates: Vector;
  duration: number;
}

/** In any one unit of time. */
export interface TrackingJob {
  /** Strictly proper, with distinct zeros, none of them on the imaginary axis. */
  plant: TransferFunction;
  /** The first and last must be rests, long enough for the command to build up and die away. */
  tracks: readonly Track[];
  /** One between each pair of tracks. */
  transitions: readonly Transition[];
  /** The longest time between samples. */
  step: number;
}

/** A track or a transition, sampled evenly from end to end. The command jumps from one to the next. */
export interface CommandSegment {
  step: number;
  output: number[];
  command: number[];
}

/** The row that gives the highest derivative from the lower ones when the transition's input is zero. */
const feedbackRow = (rates: Vector): number[] =>
  polynomialProduct(...rates.map((rate) => [1, -rate]))
    .slice(1)
    .reverse()
    .map((coefficient) => -coefficient);

/**
 * The output between two sets of its derivatives, from the 0th up, that minimises the integral of (P(d/dt) y)²,
 * where P has the rates as roots.
 */
export function transitionShape({ rates, duration }: Transition, start: Vector, end: Vector): Transfer {
  const unit = (index: number): number[] => rates.map((_, i) => Number(i === index));
  const a = [...rates.slice(1).map((_, i) => unit(i + 1)), feedbackRow(rates)];
  return optimalTransfer({ a, b: unit(rates.length - 1), start, end, duration });
}

/** A track's first `count` derivatives, from the 0th up, as a function of time. */
function derivativesOf({ output }: Track, count: number): (time: number) => number[] {
  const polynomials = [output];
  while (polynomials.length < count) polynomials.push(derivative(polynomials[polynomials.length - 1]));
  return (time) =>
    polynomials.map((terms) => terms.reduce((sum, coefficient) => sum * time + coefficient, 0));
}

/** The polynomial part of 1 / plant, in rising powers. */
function inversePolynomial({ numerator, denominator }: TransferFunction): number[] {
  const rest = [...denominator];
  const quotient: number[] = [];
  for (let i = 0; i + numerator.length <= rest.length; i++) {
    quotient.unshift(rest[i] / numerator[0]);
    numerator.forEach((coefficient, j) => (rest[i + j] -= quotient[0] * coefficient));
  }
  return quotient;
}

/** Adds residue / (s - zero) of the output: forwards in time for a stable zero, and backwards for an unstable one. */
function addZeroDynamics(segments: readonly CommandSegment[], zero: Complex, residue: Complex): void {
  const way = zero.re < 0 ? 1 : -1;
  const ordered = way > 0 ? segments : [...segments].reverse();
  const inverse = divide(complex(1), zero);
  // The state's departure from -output / zero, where a rest would leave it.
  let [lagRe, lagIm] = [0, 0];
  const atRest = multiply(residue, inverse).re;
  for (const { step, output, command } of ordered) {
    const decay = polar(Math.exp(way * step * zero.re), way * step * zero.im);
    const perChange = multiply(
      subtract(decay, complex(1)),
      multiply(inverse, divide(inverse, complex(way * step))),
    );
    for (let done = 0, k = way > 0 ? 0 : output.length - 1; done < output.length; done++, k += way) {
      if (done) {
        const change = output[k] - output[k - way];
        const nextRe = decay.re * lagRe - decay.im * lagIm + change * perChange.re;
        lagIm = decay.re * lagIm + decay.im * lagRe + change * perChange.im;
        lagRe = nextRe;
      }
      command[k] += residue.re * lagRe - residue.im * lagIm - atRest * output[k];
    }
  }
}

/** Stable inversion of the whole job: tracks and transitions in turn. */
export function transitionCommand({ plant, tracks, transitions, step }: TrackingJob): CommandSegment[] {
  const gains = inversePolynomial(plant);
  const order = gains.length - 1;
  if (transitions.length !== tracks.length - 1 || transitions.some(({ rates }) => rates.length !== order))
    throw new UnringError(`Give one transition between each pair of tracks, with ${order} rates each`);
  const segment = (duration: number, sample: (steps: number) => Vector[]): CommandSegment => {
    const steps = Math.ceil(duration / step);
    const points = sample(steps);
    return {
      step: duration / steps,
      output: points.map(([y]) => y),
      command: points.map((y) => dot(gains, y)),
    };
  };
  const segments = tracks.flatMap((track, i) => {
    const trackAt = derivativesOf(track, order + 1);
    const tracked = segment(track.duration, (steps) =>
      Array.from({ length: steps + 1 }, (_, k) => trackAt((k * track.duration) / steps)),
    );
    if (i === transitions.length) return [tracked];
    const [from, to] = [trackAt(track.duration).slice(0, order), derivativesOf(tracks[i + 1], order)(0)];
    const [shape, feedback] = [transitionShape(transitions[i], from, to), feedbackRow(transitions[i].rates)];
    const joining = segment(transitions[i].duration, (steps) =>
      shape.sample(steps).map(({ state, input }) => [...state, input + dot(feedback, state)]),
    );
    return [tracked, joining];
  });
  const slope = derivative(plant.numerator);
  for (const zero of roots(plant.numerator))
    addZeroDynamics(segments, zero, divide(evaluate(plant.denominator, zero), evaluate(slope, zero)));
  return segments;
}
