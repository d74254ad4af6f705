// A cheap filter from the nozzle's acceleration to the error that the inverse leaves on one axis.
import { Matrix, solve } from 'ml-matrix';
import { type Complex, add, complex, divide, multiply, polar, subtract } from '../../math/complex.js';
import { type AxisModel, frequencyResponse, poles, scaleFrequencies } from '../../model/axis-model.js';

const FREQUENCIES = 80;
/** More would follow more modes, and each costs time at every knot. */
const RESONATORS = 2;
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
  /** Their sum is the error that changes sign with the model's frequency error: ringing, mostly. */
  resonators: Resonator[];
  /** The centre tap and the two to either side. This error is there at any frequency error: rounded corners, mostly. */
  blur: number[];
  /** What a bend of the target costs the motors, against 1 for the same length of error. */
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
    const bend = 2 - 2 * Math.cos(angle);
    let cost = (smoothingSeconds / knotSeconds) ** 4 * bend * bend;
    let inverse = complex(0);
    responses.forEach(({ re, im }, i) => {
      cost += ensemble[i].weight * (re * re + im * im);
      inverse = add(inverse, complex(ensemble[i].weight * re, -ensemble[i].weight * im));
    });
    const [low, high] = [responses[0], responses[responses.length - 1]].map((h) =>
      multiply(h, divide(inverse, complex(cost))),
    );
    return { odd: divide(subtract(high, low), complex(2 * bend)), even: (1 - (low.re + high.re) / 2) / bend };
  });
  const blur = [0, 1, 2].map((lag) =>
    errors.reduce(
      (sum, { even }, i) => sum + (even * Math.cos(lag * angles[i]) * 2 * places[i]) / FREQUENCIES,
      0,
    ),
  );
  const candidates = ensemble
    .flatMap(({ scale }) => poles(scaleFrequencies(model, scale)))
    .filter((pole) => pole.im >= 0 && pole.im * knotSeconds < Math.PI)
    .map((pole) => polar(Math.exp(pole.re * knotSeconds), pole.im * knotSeconds));
  return {
    resonators: fitResonators(
      candidates,
      angles,
      errors.map(({ odd }) => odd),
      places,
    ),
    blur,
    effortCost: ((EFFORT_PART * smoothingSeconds) / knotSeconds) ** 4,
  };
}

/** Picks the poles that explain most of the response, one at a time. */
function fitResonators(
  candidates: Complex[],
  angles: number[],
  wanted: Complex[],
  widths: number[],
): Resonator[] {
  const stacked = (values: Complex[]): number[] =>
    values.flatMap(({ re, im }, i) => [re, im].map((part) => part * Math.sqrt(widths[i])));
  const target = Matrix.columnVector(stacked(wanted));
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
  let best = { chosen: [] as typeof options, gains: [] as number[], misfit: target.norm('frobenius') };
  for (let count = 0; count < RESONATORS; count++) {
    const kept = best.chosen;
    for (const option of options.filter((other) => !kept.includes(other))) {
      const chosen = [...kept, option];
      const rows = new Matrix(chosen.flatMap(({ columns }) => columns));
      const gram = rows.mmul(rows.transpose());
      // The small ridge keeps two nearly equal poles from cancelling with huge gains.
      const gains = solve(gram.add(Matrix.eye(gram.rows).mul(1e-6 * gram.trace())), rows.mmul(target));
      const misfit = rows.transpose().mmul(gains).sub(target).norm('frobenius');
      if (misfit < best.misfit) best = { chosen, gains: gains.to1DArray(), misfit };
    }
  }
  return Array.from({ length: RESONATORS }, (_, i) => ({
    now: best.gains[2 * i] ?? 0,
    before: best.gains[2 * i + 1] ?? 0,
    feedback1: best.chosen[i]?.feedback1 ?? 0,
    feedback2: best.chosen[i]?.feedback2 ?? 0,
  }));
}
