// Measures an axis's lost motion from the kick that friction gives the carriage whenever it turns back.
// Each reversal comes after two equal changes of speed that do not turn. What the linear axis does is the same in all
// three, so their difference is friction alone, and an error in the model cannot pass for it.
import { minimiseSquares } from '../../core/math/nonlinear-least-squares.js';
import { clamp, dot } from '../../core/math/numbers.js';
import { highest, mean, sum } from '../../core/math/statistics.js';
import { type Mode, modalModel } from '../../core/model/axis-model.js';
import { withFriction } from '../../core/model/friction.js';
import { timeResponse } from '../../core/model/time-response.js';
import { STEP_SECONDS } from '../../core/simulate/sampled-motion.js';
import type { AxisName } from '../captures/capture.js';
import {
  type Measurement,
  type SpeedKnot,
  type TestLimits,
  type TestMotion,
  centred,
  motionThrough,
} from '../live/test-motion.js';
import { GRID_HZ, onEvenGrid } from '../sweeps/even-grid.js';
import type { SensorView } from './axis-drift.js';
import { commandedPath, evenTimes } from './commanded-motion.js';

export interface ReversalRun {
  motion: TestMotion;
  /**
   * Speed by speed. At `seconds` from the start the head speeds up, `slotSeconds` later it slows again, and as much
   * later it turns back.
   */
  reversals: { seconds: number; slotSeconds: number }[];
}

/** In mm. */
export interface LostMotion {
  value: number;
  /** How far off it may be. */
  error: number;
  /** The part of that which is chance, and which another run with the same model would not share. */
  scatter: number;
}

/** In mm/s. At three times these, a belt's teeth are still below most resonances. */
const SPEEDS = [12, 18, 26];
const REVERSALS_PER_SPEED = 4;
const ACCEL = 1500;
const RINGING_SECONDS = 0.15;
/** In mm/s. Each reversal is at another place on the belt's teeth and the motor's steps, whose ripple then averages out. */
const CREEP = 0.47;

/** `pace` is the part of the usual speeds. */
function runAt(pace: number, accel: number): ReversalRun {
  const knots: SpeedKnot[] = [[0, 0]];
  const reversals: ReversalRun['reversals'] = [];
  const change = (to: number, slotSeconds: number): void => {
    const [seconds, from] = knots[knots.length - 1];
    const speed = to + pace * CREEP;
    knots.push([seconds + Math.abs(speed - from) / accel, speed], [seconds + slotSeconds, speed]);
  };
  for (const speed of SPEEDS.map((usual) => pace * usual)) {
    // A whole number of the analysis's samples, so that the three changes line up.
    const slotSeconds = Math.ceil(GRID_HZ * ((2 * speed) / accel + RINGING_SECONDS)) / GRID_HZ;
    change(speed, slotSeconds);
    for (let i = 0; i < REVERSALS_PER_SPEED; i++) {
      reversals.push({ seconds: knots[knots.length - 1][0], slotSeconds });
      for (const factor of [3, 1, -1]) change((-1) ** i * factor * speed, slotSeconds);
    }
  }
  const [seconds, speed] = knots[knots.length - 1];
  knots.push([seconds + speed / accel, 0]);
  return { motion: centred(motionThrough(knots, 0, accel)), reversals };
}

/** About seven seconds of motion, slowed as far as the limits need. */
export function reversalRun(limits: TestLimits): ReversalRun {
  const accel = Math.min(ACCEL, 0.999 * limits.accel);
  const { strokes } = runAt(1, accel).motion;
  const room = strokes.map(({ speed, to }) => Math.min(limits.velocity / speed, limits.reach / Math.abs(to)));
  return runAt(Math.min(1, 0.99 * Math.min(...room)), accel);
}

/** In mm. The fit starts from the best of these. */
const FIRST_GUESSES = [0.002, 0.01, 0.025, 0.05, 0.1, 0.2, 0.4];
/** The kick may ring a little higher or lower than a sweep found, and die away faster or slower. These are logarithms. */
const [MOST_SHIFT, MOST_DAMPING_CHANGE] = [0.1, 0.7];
/** The unit of the fit's first parameter, in mm, which makes it as large as the others. */
const UNIT = 0.025;
const DIFFERENCE_STEP = 0.02;
/** Friction also bends the sweep's model, which put the figure off by up to this part on simulated axes with many modes. */
const MODEL_ERROR = 0.2;
/** Student's factor for nineteen times in twenty, with twelve reversals. */
const STANDARD_ERRORS = 2.2;

const less = (a: Float64Array, b: Float64Array): Float64Array => a.map((value, k) => value - b[k]);

function standardError(values: readonly number[]): number {
  const centre = mean(values);
  return Math.sqrt(mean(values.map((value) => (value - centre) ** 2)) / (values.length - 1));
}

/** `modes` and `sensor` come from a sweep that was made just before. */
export function measureLostMotion(
  { recording, phases }: Measurement,
  { reversals }: ReversalRun,
  { axis, modes, sensor }: { axis: AxisName; modes: readonly Mode[]; sensor: SensorView },
): LostMotion {
  const { seconds, channels } = recording;
  const startSeconds = phases[0][0] + sensor.delaySeconds - seconds[0];
  /** For each reversal, its acceleration less the mean of the two changes before it. The first has the other sign. */
  const kicksIn = (times: Float64Array, accel: Float64Array): Float64Array[] => {
    const [grid] = onEvenGrid(times, [accel]);
    return reversals.map(({ seconds: from, slotSeconds }) => {
      const [first, slot] = [from + startSeconds, slotSeconds].map((time) => Math.round(time * GRID_HZ));
      const kick = grid
        .slice(first + 2 * slot, first + 3 * slot)
        .map((value, k) => value - (grid[first + slot + k] - grid[first + k]) / 2);
      const offset = mean(kick);
      return kick.map((value) => value - offset);
    });
  };
  const felt = seconds.map((_, i) => sum(channels.map((values, c) => sensor.weights[c] * values[i])));
  const measured = kicksIn(seconds, felt);

  const times = evenTimes(seconds[0] - sensor.delaySeconds, seconds[seconds.length - 1]);
  const command = commandedPath(phases, times)[axis];
  const misfits = ([size, shift = 0, dampingChange = 0]: readonly number[]): Float64Array[] => {
    const model = modalModel(
      modes.map(({ frequency, damping, share }) => ({
        frequency: frequency * Math.exp(MOST_SHIFT * Math.tanh(shift)),
        damping: Math.min(damping * Math.exp(MOST_DAMPING_CHANGE * Math.tanh(dampingChange)), 0.9),
        share,
      })),
    );
    const pulled = withFriction(model, clamp(UNIT * size, 0, 1), command, STEP_SECONDS);
    const nozzle = timeResponse(model, pulled, STEP_SECONDS);
    const accel = nozzle.map(
      (mm, k) => ((nozzle[k - 1] ?? mm) - 2 * mm + (nozzle[k + 1] ?? mm)) / STEP_SECONDS ** 2,
    );
    return kicksIn(times, accel).map((kick, i) => less(kick, measured[i]));
  };
  const nudged = (parameters: readonly number[], which: number): number[] =>
    parameters.map((value, i) => value + (i === which ? DIFFERENCE_STEP : 0));
  const residuals = (parameters: readonly number[]): Float64Array =>
    Float64Array.from(misfits(parameters).flatMap((misfit) => [...misfit]));
  const jacobian = (parameters: readonly number[]): number[][] => {
    const here = residuals(parameters);
    const changes = parameters.map((_, i) => less(residuals(nudged(parameters, i)), here));
    return Array.from(here, (_, k) => changes.map((change) => change[k] / DIFFERENCE_STEP));
  };
  const guess = highest(
    FIRST_GUESSES,
    (mm) => -sum(misfits([mm / UNIT]).map((misfit) => dot(misfit, misfit))),
  );
  const [size, ...shape] = minimiseSquares({ residuals, jacobian }, [guess / UNIT, 0, 0], 0.01).parameters;

  // What each reversal alone would have given. Friction that depends on the speed shows as a scatter between speeds.
  const best = [Math.max(size, 0), ...shape];
  const [left, moved] = [misfits(best), misfits(nudged(best, 0))];
  const each = left.map((misfit, i) => {
    const change = less(moved[i], misfit);
    return (-UNIT * DIFFERENCE_STEP * dot(misfit, change)) / dot(change, change);
  });
  const bySpeed = SPEEDS.map((_, i) =>
    mean(each.slice(i * REVERSALS_PER_SPEED, (i + 1) * REVERSALS_PER_SPEED)),
  );
  const value = UNIT * best[0];
  const scatter = STANDARD_ERRORS * Math.max(standardError(each), standardError(bySpeed));
  return { value, error: Math.hypot(scatter, MODEL_ERROR * value), scatter };
}
