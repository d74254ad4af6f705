// The filter that undoes Klipper's smoothing of the extruder, and the corrections that cost a line's width least.
import { polynomialProduct } from '../../math/polynomial-algebra.js';

const FREQUENCIES = 96;
/** The constants below were chosen at this half smooth time, in knots, and are scaled to others. */
const REFERENCE_HALF_KNOTS = 3.5;
/** Less sharpens more, but asks for flow steps that must be fitted away again. */
const ROUGHNESS_COST = 0.003;
/** In a correction, the costs of steps in flow and of moving filament far. They keep it smooth and short. */
const STEP_COST = 0.005;
const SHIFT_COST = 0.5;
/** A correction's half is this part of the sharpening filter's length. */
const ROOT_SPAN = 0.6;

export interface FlowDesign {
  /** Half the smooth time, in knots. */
  halfKnots: number;
  /** Weights on the second differences of the plastic due, from the centre outwards. Their sum is added to it. */
  sharpening: Float64Array;
  /** The cheapest change of the filament around a knot that raises it at that knot, which is in the middle. */
  spread: Float64Array;
  /** The same if every change of flow cost alike. It marks the line more, but settles limits that pull against each other. */
  bluntSpread: Float64Array;
}

const sinc = (angle: number): number => Math.sin(angle) / angle;
/** The gain of a second difference. */
const secondDifference = (angle: number): number => 2 - 2 * Math.cos(angle);

/** Half of the symmetric filter with this gain. */
function taps(count: number, gainAt: (angle: number) => number): Float64Array {
  const angles = Array.from({ length: FREQUENCIES }, (_, i) => (Math.PI * (i + 0.5)) / FREQUENCIES);
  const gains = angles.map(gainAt);
  return new Float64Array(count).map(
    (_, lag) => angles.reduce((sum, angle, i) => sum + gains[i] * Math.cos(lag * angle), 0) / FREQUENCIES,
  );
}

/** Least squares on the error of the smoothed flow, plus a cost on rough flow where the smoothing passes little. */
export function designFlow(smoothSeconds: number, knotSeconds: number): FlowDesign {
  const halfKnots = smoothSeconds / 2 / knotSeconds;
  const scale = (halfKnots / REFERENCE_HALF_KNOTS) ** 2;
  const span = Math.ceil(2 * halfKnots) + 3;
  // Klipper's triangle, on filament that is fed steadily from each knot to the next.
  const smoothing = (angle: number): number => (sinc((angle * halfKnots) / 2) * sinc(angle / 2)) ** 2;
  const cost = (angle: number): number =>
    smoothing(angle) ** 2 + ROUGHNESS_COST * scale * secondDifference(angle) ** 2;
  const sharpening = taps(
    span + 1,
    (angle) => (1 - smoothing(angle) / cost(angle)) / secondDifference(angle),
  );
  const spreadFor = (cost: (angle: number) => number): Float64Array => {
    const root = taps(
      Math.ceil(span * ROOT_SPAN) + 1,
      (angle) => (cost(angle) * (secondDifference(angle) + SHIFT_COST / scale)) ** -0.5,
    );
    // A filter times its mirror image has no negative gain, however it is cut off. That makes the refit converge.
    const whole = [...root.subarray(1)].reverse().concat(...root);
    return Float64Array.from(polynomialProduct(whole, whole));
  };
  const spread = spreadFor((angle) => cost(angle) + STEP_COST * secondDifference(angle));
  return { halfKnots, sharpening, spread, bluntSpread: spreadFor(() => 1) };
}
