// Improves an axis's model by repeating a test move with the learning update, and checks it on another move.
import {
  type LearningLaw,
  type LearningResult,
  learnCommand,
  learningUpdate,
  rmsError,
} from '../../methods/learning/iterative-learning.js';
import { UnringError } from '../../core/errors.js';
import { complex, magnitude, phase, polar } from '../../core/math/complex.js';
import { mean } from '../../core/math/statistics.js';
import {
  type AxisDescription,
  type Mode,
  axisModel,
  frequencyResponse,
} from '../../core/model/axis-model.js';
import { fitModes } from '../fit/fit-modes.js';
import { ALIGNED, type Fit } from '../fit/mode-problem.js';
import { LOWEST_HZ, type NozzleAccel, type Round, nozzleAccel, sensorResponses } from './pass-analysis.js';
import { separateRocking } from '../fit/rocking.js';
import { lowBand, peakPoint } from '../sweeps/response-points.js';
import { alongDirection, motionDirection } from '../sweeps/sensor-direction.js';
import { type Measurement, type TestLimits, type TestMotion, isWithin, mirrored } from './test-motion.js';
import {
  BIN_HZ,
  CHECKING_MOVE,
  LEARNING_MOVE,
  STEP_SECONDS,
  passMotion,
  passSpectra,
  targetAccel,
} from './test-pass.js';

export interface RefineOptions {
  measure: (motion: TestMotion) => Promise<Measurement>;
  limits: TestLimits;
  /** The top of the band in which the axis is measured. */
  highestHz: number;
}

/** Errors are the RMS of the nozzle's acceleration error, as a part of the RMS of the target. */
export interface Refinement {
  /** The model as it was refitted after the best round, without any rocking that the old one left out. */
  modes: readonly Mode[];
  rounds: Omit<LearningResult, 'command'>;
  /** On a move that was not learned from: with no compensation, with the old model and with the new; and the noise in each. */
  check: { plain: number; before: number; after: number; noise: number };
  /** Whether the new model won by more than noise would explain. */
  isBetter: boolean;
}

const MAX_ROUNDS = 6;
const PASS_SIGNS = [1, -1, 1, -1];
export const MOST_PASSES = (MAX_ROUNDS + 3) * PASS_SIGNS.length;

const PEAK_ACCELS = Array.from({ length: 20 }, (_, i) => 3000 * 0.85 ** i);
/** The first command leaves this much of the limits to learning. */
const HEADROOM = 0.25;
/** Where the axis answers less than this, the command is not raised further to make up for it. */
const LEAST_GAIN = 0.15;
const CLEARLY_BETTER = 0.9;
const [LEAST_SENSOR_SCALE, MOST_SENSOR_SCALE] = [0.5, 2];

function learningLaw(axis: () => AxisDescription, highestHz: number): LearningLaw {
  const response: LearningLaw['response'] = (frequencyHz) => {
    const value = frequencyResponse(axisModel(axis()), frequencyHz);
    return polar(Math.max(magnitude(value), LEAST_GAIN), phase(value));
  };
  return { response, stepSeconds: STEP_SECONDS, bandHz: [LOWEST_HZ, highestHz] };
}

/** The command whose response is the target, if the model is right. */
function inverseCommand(target: Float64Array, axis: AxisDescription, highestHz: number): Float64Array {
  const rest = new Float64Array(target.length);
  const law = { ...learningLaw(() => axis, highestHz), gain: 1 };
  const [inverse, inBand] = [law, { ...law, response: () => complex(1) }].map((each) =>
    learningUpdate(rest, target, rest, each),
  );
  return target.map((value, i) => value + inverse[i] - inBand[i]);
}

function canRun(command: Float64Array, limits: TestLimits): boolean {
  const motion = passMotion(command);
  return motion !== undefined && isWithin(motion, limits);
}

/** The hardest version of a move that every one of the models can be asked to follow. */
function boldestTarget(
  move: typeof LEARNING_MOVE,
  axes: readonly AxisDescription[],
  { limits, highestHz }: RefineOptions,
): Float64Array {
  const fits = (target: Float64Array): boolean =>
    [target, ...axes.map((axis) => inverseCommand(target, axis, highestHz))].every((command) =>
      canRun(
        command.map((accel) => accel / (1 - HEADROOM)),
        limits,
      ),
    );
  const target = PEAK_ACCELS.map((peak) => targetAccel(move, peak)).find(fits);
  if (target) return target;
  throw new UnringError(
    'The test move does not fit the limits and the bed. Move probe_points towards the centre, or raise "motors".',
  );
}

async function runRound(command: Float64Array, { measure, highestHz }: RefineOptions): Promise<Round> {
  const motion = passMotion(command) as TestMotion;
  const passes = [];
  for (const sign of PASS_SIGNS) {
    const measurement = await measure(sign > 0 ? motion : mirrored(motion));
    passes.push(passSpectra(measurement, sign, Math.floor(highestHz / BIN_HZ) + 1));
  }
  return passes;
}

/** The axis's direction as the sensor sees it. */
function forwardDirection(round: Round): number[] {
  const channels = sensorResponses([round]);
  const direction = motionDirection(channels);
  const scale = mean(lowBand(alongDirection(channels, direction)).map(({ response }) => response.re));
  if (Math.abs(scale) > LEAST_SENSOR_SCALE && Math.abs(scale) < MOST_SENSOR_SCALE)
    return direction.map((part) => part * Math.sign(scale));
  throw new UnringError(
    'The accelerometer did not follow the test move. Fix it firmly to the part that moves along this axis.',
  );
}

export async function refineAxis(start: AxisDescription, options: RefineOptions): Promise<Refinement> {
  const { limits, highestHz } = options;
  const rounds: Round[] = [];
  const fits: Fit[] = [];
  let direction: number[] | undefined;
  const sensed = (round: Round, target: Float64Array): NozzleAccel =>
    nozzleAccel(round, (direction ??= forwardDirection(round)), target);

  const target = boldestTarget(LEARNING_MOVE, [start], options);
  const trial = async (command: Float64Array): Promise<Float64Array> => {
    rounds.push(await runRound(command, options));
    const output = sensed(rounds[rounds.length - 1], target).accel;
    const points = alongDirection(sensorResponses(rounds), direction as number[]);
    const latest =
      fits.at(-1) ?? ('modes' in start && start.modes.length ? { ...start, alignment: ALIGNED } : undefined);
    fits.push(fitModes({ points, hasPhase: true, unknown: ['logGain', 'delay'] }, latest));
    return output;
  };
  const { errors, best, stoppedBy } = await learnCommand(target, trial, {
    ...learningLaw(() => fits[fits.length - 1], highestHz),
    firstCommand: inverseCommand(target, start, highestHz),
    maxTrials: MAX_ROUNDS,
    isAllowed: (command) => canRun(command, limits),
  });
  const peakHz = peakPoint(alongDirection(sensorResponses(rounds), direction as number[])).frequencyHz;
  const { modes } = separateRocking(fits[best].modes, peakHz, 'modes' in start ? start.modes : []);

  const other = boldestTarget(CHECKING_MOVE, [start, { modes }], options);
  const size = (signal: Float64Array): number => rmsError(signal, new Float64Array(signal.length));
  const outcomes: NozzleAccel[] = [];
  for (const command of [other, ...[start, { modes }].map((axis) => inverseCommand(other, axis, highestHz))])
    outcomes.push(sensed(await runRound(command, options), other));
  const [plain, before, after] = outcomes.map(({ accel }) => rmsError(other, accel) / size(other));
  const noise = mean(outcomes.map((outcome) => outcome.noise)) / size(other);
  return {
    modes,
    rounds: { errors: errors.map((error) => error / size(target)), best, stoppedBy },
    check: { plain, before, after, noise },
    isBetter: Math.hypot(after, noise) < CLEARLY_BETTER * before,
  };
}
