// Chooses the knots, the cost and the window for a machine, so that users set none of them.
import { UnringError } from '../../errors.js';
import { clamp } from '../../math/numbers.js';
import { magnitude } from '../../math/complex.js';
import { polynomialProduct } from '../../math/polynomial-algebra.js';
import { type AxisModel, frequencyResponse, scaleFrequencies } from '../../model/axis-model.js';
import type { MachineModel } from '../../model/machine-model.js';
import type { Profile } from '../../../profile/schema.js';
import { type Ensemble, type ErrorFilter, fitErrorFilter } from '../target/error-filter.js';
import { impulseResponse, poleFrequencies, settlingSeconds } from './impulse-response.js';
import { NozzleResponse } from '../extruder/nozzle-progress.js';
import { LimitFit } from '../limits/limit-fit.js';
import { PinnedSolver } from './pinned-solver.js';
import { type RecedingWindow, stableWindow } from './receding-window.js';
import { type CostTerm, WindowCost } from './window-cost.js';

/** Each knot becomes a move, and Klipper on a small host is comfortable with 350 of those a second. */
const FINEST_KNOT_SECONDS = 0.003;
const COARSEST_KNOT_SECONDS = 0.006;
/** Of the highest mode. More follow it better, and make more moves. */
const KNOTS_PER_CYCLE = 10;
/** Kept from each window. More mean fewer solves, and a longer window. */
const KEPT_KNOTS = 8;
/** Lengthened only until the inverse is stable, since more gains nothing that can be measured. */
const PREVIEW_KNOTS = 20;
/** The weight of the model as measured. The rest goes to the two ends of its uncertainty. */
const NOMINAL_WEIGHT = 0.2;
/** A local correction spreads over this many cycles of the lowest mode to either side. */
const SPREAD_CYCLES = 1.5;
const MOST_SPREAD_KNOTS = 40;
/** For a main mode at `SMOOTHING_AT_HZ`. Less sharpens corners, and asks more of the motors. */
const SMOOTHING_SECONDS = 0.0015;
const SMOOTHING_AT_HZ = 33;
const LEAST_SMOOTHING_SECONDS = 0.0012;
const MOST_SMOOTHING_SECONDS = 0.0026;

/** `matrix[output][input]`, with gaps where there is no coupling. */
type ModelMatrix = (AxisModel | undefined)[][];

interface SolverSettings {
  uncertainty: number;
  stepSeconds: number;
  samplesPerKnot: number;
  basis: Float64Array;
  /** By input. An acceleration `a` of the command costs as much as an error of `a * smoothingSeconds²`. */
  smoothingSeconds: number[];
}

export interface MachineInverse {
  /** One solver each for X and Y, or one for both if they are coupled. */
  windows: RecedingWindow[];
  /** The same again, for the end of a stroke. */
  endings: PinnedSolver[];
  /** How far the target must be known beyond the last knot that is solved. */
  previewKnots: number;
  limitFit: LimitFit;
  response: NozzleResponse;
  /** For X and for Y. */
  errorFilters: ErrorFilter[];
  /** How strongly the machine answers a command that alternates from one knot to the next. */
  alternatingGain: number;
}

const frequenciesOf = (machine: MachineModel): number[] => [machine.x, machine.y].flatMap(poleFrequencies);

export function knotSecondsFor(machines: readonly MachineModel[]): number {
  const wanted = 1 / (KNOTS_PER_CYCLE * Math.max(0, ...machines.flatMap(frequenciesOf)));
  return clamp(wanted, FINEST_KNOT_SECONDS, COARSEST_KNOT_SECONDS);
}

const convolve = (a: Iterable<number>, b: Iterable<number>): Float64Array =>
  Float64Array.from(polynomialProduct([...a], [...b]));

const gainAt = (model: AxisModel, hz: number): number => magnitude(frequencyResponse(model, hz));

/** A softer axis needs a harder command for the same corner, so it is smoothed more. The law is empirical. */
function smoothingSecondsFor(model: AxisModel): number {
  const [mainHz = Infinity] = poleFrequencies(model).sort((a, b) => gainAt(model, b) - gainAt(model, a));
  const seconds = SMOOTHING_SECONDS * (SMOOTHING_AT_HZ / mainHz) ** 0.6;
  return clamp(seconds, LEAST_SMOOTHING_SECONDS, MOST_SMOOTHING_SECONDS);
}

const ensembleFor = (uncertainty: number): Ensemble => [
  { scale: 1 - uncertainty, weight: (1 - NOMINAL_WEIGHT) / 2 },
  { scale: 1, weight: NOMINAL_WEIGHT },
  { scale: 1 + uncertainty, weight: (1 - NOMINAL_WEIGHT) / 2 },
];

function costTerms(
  matrix: ModelMatrix,
  { uncertainty, stepSeconds, basis, smoothingSeconds }: SolverSettings,
): CostTerm[] {
  const settling = Math.max(...matrix.flat().map((model) => (model ? settlingSeconds(model) : 0)));
  const samples = Math.ceil(settling / stepSeconds) + 8;
  const filtered = (scale: number): Float64Array[][] =>
    matrix.map((row) =>
      row.map((model) =>
        convolve(basis, model ? impulseResponse(scaleFrequencies(model, scale), stepSeconds, samples) : []),
      ),
    );
  const accel = (seconds: number): Float64Array =>
    convolve(basis, [1, -2, 1]).map((value) => value * (seconds / stepSeconds) ** 2);
  const effort = smoothingSeconds.map((seconds, i) =>
    smoothingSeconds.map((_, j) => (i === j ? accel(seconds) : new Float64Array())),
  );
  return [
    ...ensembleFor(uncertainty).map(({ scale, weight }) => ({
      weight,
      shapes: filtered(scale),
      tracksTarget: true,
    })),
    { weight: 1, shapes: effort, tracksTarget: false },
  ];
}

export function solverFor(matrix: ModelMatrix, settings: SolverSettings): RecedingWindow {
  const cost = new WindowCost(costTerms(matrix, settings), settings.samplesPerKnot);
  const window = stableWindow(cost, KEPT_KNOTS + PREVIEW_KNOTS, KEPT_KNOTS);
  if (window) return window;
  throw new UnringError(
    'No stable inverse was found for the axis models. Tune again, or raise "uncertainty" in the profile.',
  );
}

/** G-code moves are straight, so the B-spline has degree 1 and its coefficients are the moves' end points. */
export function designInverse(machine: MachineModel, profile: Profile, knotSeconds: number): MachineInverse {
  const { x, y, xFromY, yFromX } = machine;
  const matrices: ModelMatrix[] =
    xFromY || yFromX
      ? [
          [
            [x, xFromY],
            [yFromX, y],
          ],
        ]
      : [[[x]], [[y]]];
  const lowestHz = Math.min(50, ...frequenciesOf(machine));
  const spreadKnots = Math.min(Math.ceil(SPREAD_CYCLES / lowestHz / knotSeconds), MOST_SPREAD_KNOTS);
  const { uncertainty } = profile;
  const smoothing = [x, y].map((model) => smoothingSecondsFor(model));
  const windows = matrices.map((matrix, first) =>
    solverFor(matrix, {
      uncertainty,
      stepSeconds: knotSeconds,
      samplesPerKnot: 1,
      basis: Float64Array.of(1),
      smoothingSeconds: smoothing.slice(first, first + matrix.length),
    }),
  );
  const errorFilters = [x, y].map((model, i) =>
    fitErrorFilter(model, ensembleFor(uncertainty), smoothing[i], knotSeconds),
  );
  const alternatingGain = Math.max(gainAt(x, 0.45 / knotSeconds), gainAt(y, 0.45 / knotSeconds));
  const endings = windows.map(({ cost }) => new PinnedSolver(cost, 2 * spreadKnots + KEPT_KNOTS));
  const previewKnots =
    Math.max(...windows.map((window) => Math.max(window.windowKnots, window.cost.reachKnots))) +
    KEPT_KNOTS +
    2;
  return {
    windows,
    endings,
    previewKnots,
    limitFit: new LimitFit(endings, spreadKnots),
    response: new NozzleResponse(windows.map(({ cost }) => cost)),
    errorFilters,
    alternatingGain,
  };
}
