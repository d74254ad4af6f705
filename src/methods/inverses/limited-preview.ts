// Limited-preview filtered B-splines for one axis and a target that is already sampled.
import { clamp } from '../../core/math/numbers.js';
import { uniformBSpline } from '../../core/math/b-spline.js';
import type { AxisModel } from '../../core/model/axis-model.js';
import { knotSecondsFor, solverFor } from '../../core/compensate/inverse/inverse-design.js';

export interface LimitedPreviewOptions {
  /** The time between the target's samples. Default 1 ms. */
  stepSeconds?: number;
  /** The fraction by which the model's frequencies may be off. Default 0. */
  uncertainty?: number;
  /** The B-spline's degree. Default 5, as published; `process` uses 1, because G-code moves are straight. */
  degree?: number;
  /** Default: chosen from the model. */
  samplesPerKnot?: number;
}

/** The command that makes `model` follow `target`, from rest. Each part of it uses only `previewSeconds` of the future. */
export function limitedPreviewCommand(
  model: AxisModel,
  target: Float64Array,
  { stepSeconds = 0.001, uncertainty = 0, degree = 5, ...options }: LimitedPreviewOptions = {},
): { command: Float64Array; previewSeconds: number } {
  const samplesPerKnot =
    options.samplesPerKnot ?? Math.max(Math.round(knotSecondsFor([{ x: model, y: model }]) / stepSeconds), 1);
  const basis = uniformBSpline(degree, samplesPerKnot);
  const window = solverFor([[model]], {
    uncertainty,
    stepSeconds,
    samplesPerKnot,
    basis,
    smoothingSeconds: [stepSeconds / 2],
  });
  const { reachKnots } = window.cost;
  // The target is held at its ends: long enough before it for the command to lead, and a window's length after.
  const lead = (reachKnots + window.windowKnots) * samplesPerKnot;
  const knots = Math.ceil((lead + target.length) / samplesPerKnot) + 1;
  const held = new Float64Array((knots + window.windowKnots) * samplesPerKnot).map(
    (_, k) => target[clamp(k - lead - 1, 0, target.length - 1)],
  );
  const coefficients = new Float64Array(knots + window.keptKnots).fill(target[0]);
  for (let at = reachKnots; at < knots; at += window.keptKnots) window.slide([coefficients], [held], at);
  const command = target.map((_, k) => {
    let sum = 0;
    const latest = Math.floor((lead + k) / samplesPerKnot);
    for (let j = latest - degree; j <= latest; j++)
      sum += coefficients[j] * basis[lead + k - j * samplesPerKnot];
    return sum;
  });
  return { command, previewSeconds: window.windowKnots * samplesPerKnot * stepSeconds };
}
