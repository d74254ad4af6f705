// Splits one axis's motion between a heavy gantry and a light, fast stage that it carries.
import { UnringError } from '../../core/errors.js';
import { axisModel } from '../../core/model/axis-model.js';
import { timeResponse } from '../../core/model/time-response.js';

export interface GantrySplit {
  /** The gantry's and the stage's positions, which add up to the path. */
  gantry: Float64Array;
  stage: Float64Array;
  /** The stage takes the motion above this frequency. */
  cornerHz: number;
  /** How far the stage must travel on either side of its centre. */
  strokeMm: number;
}

const LOWEST_CORNER_HZ = 0.1;
/** The gantry has settled to a millionth this many periods of the corner frequency after the path. */
const SETTLING_PERIODS = 3.2;
const BISECTIONS = 24;

/**
 * The least-heat split: it minimises the integral of `gantry''^2 + (2 pi cornerHz)^4 stage^2`. The gantry
 * starts early and stops late, so the path should rest for a period or two of `cornerHz` at each end.
 */
export function splitAtFrequency(path: Float64Array, stepSeconds: number, cornerHz: number): GantrySplit {
  if (!(cornerHz >= LOWEST_CORNER_HZ && cornerHz <= 0.5 / stepSeconds))
    throw new UnringError(`Give a corner frequency from ${LOWEST_CORNER_HZ} Hz to half the sampling rate.`);
  const w = 2 * Math.PI * cornerHz;
  const butterworth = axisModel({ numerator: [w * w], denominator: [1, Math.SQRT2 * w, w * w] });
  const padded = new Float64Array(path.length + Math.ceil(SETTLING_PERIODS / cornerHz / stepSeconds));
  padded.fill(path[path.length - 1]).set(path);
  // Run forwards and then backwards, the filter has the optimal gain 1 / (1 + (f / corner)^4) and no lag.
  const pass = (signal: Float64Array): Float64Array =>
    timeResponse(butterworth, signal, stepSeconds).reverse();
  const gantry = pass(pass(padded)).slice(0, path.length);
  const stage = path.map((position, k) => position - gantry[k]);
  const strokeMm = stage.reduce((most, position) => Math.max(most, Math.abs(position)), 0);
  return { gantry, stage, cornerHz, strokeMm };
}

/** The split that spares the gantry most while the stage stays within `strokeMm` of its centre. */
export function splitWithinStroke(path: Float64Array, stepSeconds: number, strokeMm: number): GantrySplit {
  let best = splitAtFrequency(path, stepSeconds, 0.5 / stepSeconds);
  if (!(best.strokeMm <= strokeMm)) {
    throw new UnringError(
      `This path needs a stroke of at least ${best.strokeMm.toPrecision(2)} mm. Allow more, or sample it more finely.`,
    );
  }
  let tooLowHz = LOWEST_CORNER_HZ;
  for (let i = 0; i < BISECTIONS; i++) {
    const split = splitAtFrequency(path, stepSeconds, Math.sqrt(tooLowHz * best.cornerHz));
    if (split.strokeMm <= strokeMm) best = split;
    else tooLowHz = split.cornerHz;
  }
  return best;
}
