// Runs every inverse on one axis and one move, and measures each in the same way.
import { UnringError } from '../../core/errors.js';
import { simulate } from '../../core/math/state-space.js';
import {
  type AxisModel,
  axisModel,
  frequencyResponse,
  scaleFrequencies,
} from '../../core/model/axis-model.js';
import { heldSystem, transferFunction, zerosAndPoles } from '../../core/model/model-forms.js';
import { timeResponse } from '../../core/model/time-response.js';
import { limitedPreviewCommand } from './limited-preview.js';
import { advanceCommands, advanceInverse } from './advance.js';
import {
  type PreviewedCommand,
  npzIgnoreCommand,
  truncatedSeriesCommand,
  zmetcCommand,
  zpetcCommand,
} from './approximate-inverses.js';
import { blockPulseBasis, bSplineBasis, cosineBasis } from './basis-functions.js';
import { filteredBasisCommand } from './filtered-basis.js';
import { type SmoothTarget, multirateCommand } from './multirate.js';
import { type Trapezoid, testMove } from './test-move.js';
import { classifyZeros } from './zeros.js';

export const COMPARISON_STEP_SECONDS = 0.001;

export interface InverseFigures {
  /** The largest distance between the simulated nozzle and the target at the same instant. */
  errorMm: number;
  /** The same with every frequency too high or too low by the uncertainty, whichever is worse. */
  detunedErrorMm: number;
  /** Of the command, in mm/s². */
  peakAccel: number;
  /** Infinity for a method that needs the whole path. */
  previewSeconds: number;
  computeSeconds: number;
}

/** A method's figures, or why it cannot handle the model. */
export type ComparisonRow = { method: string } & (InverseFigures | { refusal: string });

interface Job {
  model: AxisModel;
  move: SmoothTarget;
  target: Float64Array;
}

/** How the motor moves between samples. Each method is judged under the assumption that it makes. */
type Drive = (model: AxisModel, command: Float64Array) => Float64Array;

interface Method {
  name: string;
  drive: Drive;
  solve(job: Job): PreviewedCommand;
}

const STEP = COMPARISON_STEP_SECONDS;
const REST_SAMPLES = 500;
/** The same for every basis, so that their rows can be compared. */
const SAMPLES_PER_BASIS_FUNCTION = 5;
const SERIES_TOLERANCE = 1e-4;

const straight: Drive = (model, command) => timeResponse(model, command, STEP);
const held: Drive = (model, command) => simulate(heldSystem([[model]], STEP), [command])[0];

/** Only shifts the path in time, since a steady lag bends nothing. */
function uncompensated({ model, move, target }: Job): PreviewedCommand {
  const slowHz = 1e-3;
  const lagSeconds = -frequencyResponse(model, slowHz).im / (2 * Math.PI * slowHz);
  return { command: target.map((_, k) => move(k * STEP + lagSeconds)[0]), previewSamples: 0 };
}

function limitedPreview({ model, target }: Job): PreviewedCommand {
  const { command, previewSeconds } = limitedPreviewCommand(model, target, {
    stepSeconds: STEP,
    samplesPerKnot: SAMPLES_PER_BASIS_FUNCTION,
  });
  return { command, previewSamples: Math.round(previewSeconds / STEP) };
}

function fullPreview(name: string, basis: (samples: number, count: number) => Float64Array[]): Method {
  return {
    name: `Full-preview ${name}`,
    drive: held,
    solve({ model, target }) {
      const system = heldSystem([[model]], STEP);
      const members = basis(target.length, Math.round(target.length / SAMPLES_PER_BASIS_FUNCTION));
      const command = filteredBasisCommand((member) => simulate(system, [member])[0], members, target);
      return { command, previewSamples: Infinity };
    },
  };
}

function classic(name: string, inverse: typeof zpetcCommand): Method {
  return {
    name,
    drive: held,
    solve: ({ model, target }) => inverse(zerosAndPoles(heldSystem([[model]], STEP)), target),
  };
}

/** Holds the speed, not the position, so that it also serves a model that passes its input straight through. */
function multirate({ model, move, target }: Job): PreviewedCommand {
  const { numerator, denominator } = transferFunction(model);
  const fromSpeed = axisModel({ numerator, denominator: [...denominator, 0] });
  const { command: speeds, frameSamples } = multirateCommand(fromSpeed, move, STEP, target.length);
  const command = new Float64Array(target.length);
  for (let k = 1; k < command.length; k++) command[k] = command[k - 1] + speeds[k - 1] * STEP;
  return { command, previewSamples: frameSamples + Math.ceil(classifyZeros(model, STEP).leadSeconds / STEP) };
}

function advance({ model, target }: Job): PreviewedCommand {
  const inverse = advanceInverse(heldSystem([[model]], STEP));
  return { command: advanceCommands(inverse, [target])[0], previewSamples: inverse.advance };
}

const METHODS: readonly Method[] = [
  { name: 'No compensation', drive: straight, solve: uncompensated },
  { name: 'Limited-preview B-splines', drive: straight, solve: limitedPreview },
  fullPreview('B-splines', bSplineBasis),
  fullPreview('cosines', cosineBasis),
  fullPreview('block pulses', blockPulseBasis),
  classic('NPZ-ignore', npzIgnoreCommand),
  classic('ZPETC', zpetcCommand),
  classic('ZMETC', zmetcCommand),
  classic('Truncated series', (model, target) =>
    truncatedSeriesCommand(model, target, (size) => -Math.log(SERIES_TOLERANCE) / Math.log(size)),
  ),
  { name: 'Multirate inversion', drive: straight, solve: multirate },
  { name: 'Advance inverse', drive: held, solve: advance },
];

const largest = (values: Float64Array): number =>
  values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);

function measure({ drive, solve }: Method, job: Job, uncertainty: number): InverseFigures {
  const startedMs = performance.now();
  const { command, previewSamples } = solve(job);
  const computeSeconds = (performance.now() - startedMs) / 1000;
  const errorAt = (factor: number): number =>
    largest(
      drive(scaleFrequencies(job.model, factor), command).map((position, k) => position - job.target[k]),
    );
  return {
    errorMm: errorAt(1),
    detunedErrorMm: Math.max(errorAt(1 - uncertainty), errorAt(1 + uncertainty)),
    peakAccel: largest(command.slice(2).map((next, k) => next - 2 * command[k + 1] + command[k])) / STEP ** 2,
    previewSeconds: previewSamples * STEP,
    computeSeconds,
  };
}

/** One row per method. `uncertainty` is the fraction by which the model's frequencies may be off. */
export function compareInverses(
  model: AxisModel,
  trapezoid: Trapezoid,
  uncertainty: number,
): ComparisonRow[] {
  const fromZero = testMove(trapezoid);
  const move: SmoothTarget = (seconds) => fromZero(seconds - REST_SAMPLES * STEP);
  const moveSeconds = trapezoid.distance / trapezoid.speed + trapezoid.speed / trapezoid.accel;
  const length = 2 * REST_SAMPLES + Math.ceil(moveSeconds / STEP);
  const job = { model, move, target: Float64Array.from({ length }, (_, k) => move(k * STEP)[0]) };
  return METHODS.map((method) => {
    try {
      return { method: method.name, ...measure(method, job, uncertainty) };
    } catch (error) {
      if (error instanceof UnringError) return { method: method.name, refusal: error.message };
      throw error;
    }
  });
}
