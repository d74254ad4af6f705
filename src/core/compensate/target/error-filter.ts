// A cheap filter from the nozzle's acceleration to the error that the inverse leaves on one axis.
import { Cholesky } from '../../math/cholesky.js';
import { type Complex, add, complex, divide, multiply, polar, subtract } from '../../math/complex.js';
import { dot } from '../../math/numbers.js';
import { type AxisModel, frequencyResponse, poles, scaleFrequencies } from '../../model/axis-model.js';

const FREQUENCIES = 80;
/** The target's smoothing time, as a part of the command's. */
const EFFORT_PART = 0.62;

/** out[k] = now * in[k] + before * in[k - 1] + feedback1 * out[k - 1] + feedback2 * out[k - 2]. */
interface Resonator {
  now: number;
  before: number;
  feedback1: number;
  feedback2: number;
}

/** The input is the target's second difference, in mm per knot squared, and both outputs are in mm. */
export interface ErrorFilter {
  /**
   * Their sum is the error that changes sign with the model's frequency error: ringing, mostly.
   * More would follow more modes, and each costs time at every knot.
   */
  main: Resonator;
  second: Resonator;
  /** The centre tap and the two to either side. This error is there at any frequency error: rounded corners, mostly. */
  blur: { centre: number; near: number; far: number };
  /** What an acceleration of the target costs the motors, against 1 for the same length of error. */
  effortCost: number;
}

/** The models that the inverse is fitted to, the lowest first and the highest last. */
export type Ensemble = readonly { scale: number; weight: number }[];

export function fitErrorFilter(
  model: AxisModel,
  ensemble: Ensemble,
  smoothingSeconds: number,
  knotSeconds: number,
): ErrorFilter {
  // Crowded toward low frequencies, where resonances are narrow.
  const places = Array.from({ length: FREQUENCIES }, (_, i) => (i + 0.5) / FREQUENCIES);
  const angles = places.map((place) => Math.PI * place * place);
  const errors = angles.map((angle) => {
    const responses = ensemble.map(({ scale }) =>
      frequencyResponse(model, angle / (2 * Math.PI * knotSeconds * scale)),
    );
    const accel = 2 - 2 * Math.cos(angle);
    let cost = (smoothingSeconds / knotSeconds) ** 4 * accel * accel;
    let inverse = complex(0);
    responses.forEach(({ re, im }, i) => {
      cost += ensemble[i].weight * (re * re + im * im);
      inverse = add(inverse, complex(ensemble[i].weight * re, -ensemble[i].weight * im));
    });
    const [low, high] = [responses[0], responses[responses.length - 1]].map((h) =>
      multiply(h, divide(inverse, complex(cost))),
    );
    return {
      odd: divide(subtract(high, low), complex(2 * accel)),
      even: (1 - (low.re + high.re) / 2) / accel,
    };
  });
  const [centre, near, far] = [0, 1, 2].map((lag) =>
    errors.reduce(
      (sum, { even }, i) => sum + (even * Math.cos(lag * angles[i]) * 2 * places[i]) / FREQUENCIES,
      0,
    ),
  );
  const candidates = ensemble
    .flatMap(({ scale }) => poles(scaleFrequencies(model, scale)))
    .filter((pole) => pole.im >= 0 && pole.im * knotSeconds < Math.PI)
    .map((pole) => polar(Math.exp(pole.re * knotSeconds), pole.im * knotSeconds));
  const ringing = errors.map(({ odd }) => odd);
  const [main, second] = fitResonators(candidates, angles, ringing, places);
  return {
    main,
    second,
    blur: { centre, near, far },
    effortCost: ((EFFORT_PART * smoothingSeconds) / knotSeconds) ** 4,
  };
}

/** Picks the two poles that explain most of the response, one at a time. */
function fitResonators(
  candidates: Complex[],
  angles: number[],
  wanted: Complex[],
  widths: number[],
): Resonator[] {
  const stacked = (values: Complex[]): Float64Array => {
    const parts = new Float64Array(2 * values.length);
    values.forEach(({ re, im }, i) => {
      parts[2 * i] = re * Math.sqrt(widths[i]);
      parts[2 * i + 1] = im * Math.sqrt(widths[i]);
    });
    return parts;
  };
  const target = stacked(wanted);
  const options = candidates.map(({ re, im }) => {
    const [feedback1, feedback2] = [2 * re, -(re * re + im * im)];
    const response = (delay: number): Complex[] =>
      angles.map((angle) =>
        divide(
          polar(1, -delay * angle),
          subtract(complex(1), add(polar(feedback1, -angle), polar(feedback2, -2 * angle))),
        ),
      );
    return { feedback1, feedback2, columns: [stacked(response(0)), stacked(response(1))] };
  });
  let best = { chosen: [] as typeof options, gains: new Float64Array() as Float64Array, explained: 0 };
  for (let count = 0; count < 2; count++) {
    const kept = best.chosen;
    for (const option of options.filter((other) => !kept.includes(other))) {
      const chosen = [...kept, option];
      const fit = fitGains(
        chosen.flatMap(({ columns }) => columns),
        target,
      );
      if (fit.explained > best.explained) best = { chosen, ...fit };
    }
  }
  return [0, 1].map((i) => ({
    now: best.gains[2 * i] ?? 0,
    before: best.gains[2 * i + 1] ?? 0,
    feedback1: best.chosen[i]?.feedback1 ?? 0,
    feedback2: best.chosen[i]?.feedback2 ?? 0,
  }));
}

/** Least squares, and how much of the target's squared size that takes away. */
function fitGains(columns: Float64Array[], target: Float64Array): { gains: Float64Array; explained: number } {
  // The small ridge keeps two nearly equal poles from cancelling with huge gains.
  const ridge = 1e-6 * columns.reduce((sum, column) => sum + dot(column, column), 0);
  const overlaps = Float64Array.from(columns, (column) => dot(column, target));
  const gains = overlaps.slice();
  new Cholesky(columns.length, (i, j) => dot(columns[i], columns[j]) + (i === j ? ridge : 0)).solveInPlace(
    gains,
  );
  return { gains, explained: dot(gains, overlaps) + ridge * dot(gains, gains) };
}
