// The generic motion that pulses are designed for and judged on: single changes of speed along one axis,
// run through every model that the axis may have.
import { phase } from '../../math/complex.js';
import { type AxisModel, frequencyResponse, poles, scaleFrequencies } from '../../model/axis-model.js';
import { timeResponse } from '../../model/time-response.js';
import { machineModelAt } from '../../profile/machine-model.js';
import type { Profile } from '../../profile/schema.js';

/** The sampling step, which is also the grid of pulse times. */
export const STEP_SECONDS = 0.0005;
/** How many steps a pulse may lie before or after the centre. */
export const REACH_STEPS = 100;

/** From a small bend to a square corner at a fast perimeter's speed, in mm/s. */
const SPEED_CHANGES = [25, 70, 160];
const LONGEST_RAMP_SECONDS = 0.15;
/** Error counts as ringing once acceleration is this far away, since the wall should be flat there. */
const CALM_SECONDS = 0.02;
const [SHORTEST_TAIL_SECONDS, LONGEST_TAIL_SECONDS] = [0.1, 0.4];
const TAIL_TIME_CONSTANTS = 3;
const WIDEST_SCALE_GAP = 0.03;
const MOST_SCALES_PER_SIDE = 4;
const MOST_HEIGHTS = 5;

export interface Trial {
  /** The factor on the model's frequencies. */
  scale: number;
  /** Where the nozzle goes with no pulses. It has REACH_STEPS of slack around the samples that count. */
  nozzle: Float64Array;
  /** The path and its speed, late by the axis's steady lag, which centred pulses cannot change. */
  wanted: Float64Array;
  wantedSpeed: Float64Array;
  isCalm(sample: number): boolean;
}

/** How far the nozzle trails a command of constant speed. */
export function lagSeconds(model: AxisModel): number {
  const slowHz = 1e-3;
  return -phase(frequencyResponse(model, slowHz)) / (2 * Math.PI * slowHz);
}

function trial(model: AxisModel, scale: number, speed: number, rampSeconds: number): Trial {
  const scaled = scaleFrequencies(model, scale);
  const decayRate = Math.min(...poles(scaled).map((pole) => -pole.re));
  const tail = Math.min(
    Math.max(TAIL_TIME_CONSTANTS / decayRate, SHORTEST_TAIL_SECONDS),
    LONGEST_TAIL_SECONDS,
  );
  const startSeconds = 2 * REACH_STEPS * STEP_SECONDS;
  const length = Math.ceil((2 * startSeconds + rampSeconds + tail) / STEP_SECONDS);
  const since = (sample: number): number => sample * STEP_SECONDS - startSeconds;
  const sampled = (value: (seconds: number) => number, delay: number): Float64Array =>
    new Float64Array(length).map((_, sample) => value(since(sample) - delay));
  const speedAt = (t: number): number => speed * Math.min(Math.max(t / rampSeconds, 0), 1);
  const positionAt = (t: number): number => speedAt(t) * (t - Math.min(t, rampSeconds) / 2);
  const lag = lagSeconds(scaled);
  return {
    scale,
    nozzle: timeResponse(scaled, sampled(positionAt, 0), STEP_SECONDS),
    wanted: sampled(positionAt, lag),
    wantedSpeed: sampled(speedAt, lag),
    isCalm: (sample) => since(sample) < -CALM_SECONDS || since(sample) > rampSeconds + CALM_SECONDS,
  };
}

/** One set of pulses serves every height, so the models are spread from the lowest to the highest measured. */
function modelsOverHeight(profile: Profile, axis: 'x' | 'y'): AxisModel[] {
  const measured = (profile.heights ?? []).filter((entry) => entry[axis]).map((entry) => entry.z);
  if (measured.length < 2) return [machineModelAt(profile, 0)[axis]];
  const [lowest, highest] = [Math.min(...measured), Math.max(...measured)];
  return Array.from(
    { length: MOST_HEIGHTS },
    (_, i) => machineModelAt(profile, lowest + ((highest - lowest) * i) / (MOST_HEIGHTS - 1))[axis],
  );
}

/** One list of speed changes for each height and each frequency error within the profile's uncertainty. */
export function axisTrials(profile: Profile, axis: 'x' | 'y', printAccel: number): Trial[][] {
  const { uncertainty, printer } = profile;
  const perSide = Math.min(Math.ceil(uncertainty / WIDEST_SCALE_GAP), MOST_SCALES_PER_SIDE);
  const scales = Array.from(
    { length: 2 * perSide + 1 },
    (_, i) => 1 + (uncertainty * (i - perSide)) / (perSide || 1),
  );
  const ramps = SPEED_CHANGES.map((speed) =>
    Math.min(Math.max(speed / printAccel, STEP_SECONDS), LONGEST_RAMP_SECONDS),
  );
  return modelsOverHeight(profile, axis).flatMap((model) =>
    scales.map((scale) => [
      ...ramps.map((seconds, i) =>
        trial(model, scale, Math.min(SPEED_CHANGES[i], printAccel * seconds), seconds),
      ),
      // Klipper turns a corner with a sudden change of speed.
      trial(model, scale, printer.square_corner_velocity, STEP_SECONDS),
    ]),
  );
}
