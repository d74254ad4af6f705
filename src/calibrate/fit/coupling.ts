// Measures how a command along one axis moves the nozzle along the other.
import { Matrix, solve } from 'ml-matrix';
import { type Complex, complex, magnitude, subtract } from '../../core/math/complex.js';
import { highest, sum } from '../../core/math/statistics.js';
import { dot } from '../../core/math/numbers.js';
import { type Mode, frequencyResponse, modalModel } from '../../core/model/axis-model.js';
import { type Identification, type SensorView, fittedModes } from './identification.js';
import { byFrequency, pointWeights } from './mode-problem.js';
import { type Points, relativeError } from '../sweeps/response-points.js';
import { alongDirection } from '../sweeps/sensor-direction.js';

export interface CrossTerm {
  /** The response is the sum of share * (G - 1). */
  modes: Mode[];
  points: Points;
  /** Its RMS over that of the response along the commanded axis. */
  size: number;
}

export interface Coupling {
  xFromY?: CrossTerm;
  yFromX?: CrossTerm;
}

export function namedCrossTerms({ xFromY, yFromX }: Coupling): [string, CrossTerm][] {
  const named = Object.entries({ 'X from Y': xFromY, 'Y from X': yFromX });
  return named.filter((entry): entry is [string, CrossTerm] => entry[1] !== undefined);
}

const MAX_MODES = 4;
/** A term is kept only if it is this many times the noise, and this many times what its fit leaves over. */
const [CLEAR_OF_NOISE, CLEAR_OF_MISFIT] = [5, 4];
/** A sensor's own axes leak this much into each other. */
const MIN_SIZE = 0.03;
/** The cosines that show one sensor, unmoved between the sweeps: X across Y, and gravity where it was. */
const [MAX_OVERLAP, MIN_GRAVITY_MATCH] = [0.2, 0.995];

function isSameMounting(a: SensorView, b: SensorView): boolean {
  const gravityMatch = dot(a.gravity, b.gravity) / (Math.hypot(...a.gravity) * Math.hypot(...b.gravity));
  return Math.abs(dot(a.forward, b.forward)) < MAX_OVERLAP && !(gravityMatch < MIN_GRAVITY_MATCH);
}

/** The best shares for modes of known frequency and damping, beside a part of `leak`. */
function fitShares(
  points: Points,
  leak: readonly Complex[],
  poles: readonly Mode[],
): { modes: Mode[]; points: Points; error: number } {
  const weights = pointWeights(points);
  const weighted = (values: readonly Complex[]): number[] =>
    values.flatMap(({ re, im }, p) => [weights[p] * re, weights[p] * im]);
  const shapes = poles.map((pole) => {
    const model = modalModel([{ ...pole, share: 1 }], 0);
    return points.map(({ frequencyHz }) => frequencyResponse(model, frequencyHz));
  });
  const columns = new Matrix([leak, ...shapes].map(weighted)).transpose();
  const measured = Matrix.columnVector(weighted(points.map(({ response }) => response)));
  const solution = solve(columns, measured, true);
  const [leaked, ...shares] = solution.getColumn(0);
  return {
    modes: poles.map((pole, i) => ({ ...pole, share: shares[i] })),
    points: points.map((point, p) => ({
      ...point,
      response: subtract(point.response, complex(leaked * leak[p].re, leaked * leak[p].im)),
    })),
    // Large shares are priced as in the fit of an axis.
    error:
      columns.mmul(solution).sub(measured).norm() * (1 + 0.1 * sum(shares.map((share) => share * share))),
  };
}

function crossTerm(
  driven: Identification,
  channels: readonly Points[],
  across: readonly number[],
  poles: readonly Mode[],
): CrossTerm | undefined {
  const measured = alongDirection(channels, across);
  // A sensor that is turned a little shows some of the driven axis's own motion.
  const own = modalModel(fittedModes(driven));
  const leak = measured.map(({ frequencyHz }) => frequencyResponse(own, frequencyHz));
  let fit = fitShares(measured, leak, []);
  // A cross term often needs two modes of opposite sign before it fits at all, so they are added in pairs too.
  const additions = poles.flatMap((pole, i) => [[pole], ...poles.slice(i + 1).map((other) => [pole, other])]);
  for (;;) {
    const { modes, error } = fit;
    const tried = additions
      .filter(
        (added) =>
          modes.length + added.length <= MAX_MODES &&
          !added.some((pole) => modes.some(({ frequency }) => frequency === pole.frequency)),
      )
      .map((added) => fitShares(measured, leak, [...modes, ...added]));
    const priced = (other: typeof fit): number => other.error * 1.15 ** (other.modes.length - modes.length);
    if (!tried.some((other) => priced(other) < error)) break;
    fit = highest(tried, (other) => -priced(other));
  }

  const { modes, points } = fit;
  const model = modalModel(modes, 0);
  const misfit = relativeError(points, ({ frequencyHz, response }) =>
    magnitude(subtract(response, frequencyResponse(model, frequencyHz))),
  );
  const noise = relativeError(points, (point) => point.noise ?? 0);
  const size = 1 / relativeError(points, (_, p) => magnitude(leak[p]));
  const standsClear = noise < 1 / CLEAR_OF_NOISE && misfit < 1 / CLEAR_OF_MISFIT && size > MIN_SIZE;
  return standsClear ? { modes: byFrequency(modes), points, size } : undefined;
}

/**
 * Each sweep shows which way the machine's axis points in the sensor, so both are needed, from one mounting.
 * The machine has one set of modes, so the cross terms take theirs from the two axes.
 */
export function identifyCoupling(x: Identification, y: Identification): Coupling {
  if (!x.sensor || !y.sensor || !isSameMounting(x.sensor, y.sensor)) return {};
  const poles = [...x.modes, ...y.modes];
  return {
    xFromY: crossTerm(y, y.sensor.channels, x.sensor.forward, poles),
    yFromX: crossTerm(x, x.sensor.channels, y.sensor.forward, poles),
  };
}
