// The test path run through every model that the machine may have, and the contour error that pulses leave on it.
import { clamp } from '../../core/math/numbers.js';
import { phase } from '../../core/math/complex.js';
import { type AxisModel, frequencyResponse, scaleFrequencies } from '../../core/model/axis-model.js';
import { type Pulses, applyPulses } from '../../core/model/input-shapers.js';
import { timeResponse } from '../../core/model/time-response.js';
import { type MachineModel, machineModelAt } from '../../core/model/machine-model.js';
import type { Profile } from '../../profile/schema.js';
import { STEP_SECONDS, type TestPath, testPath } from './test-path.js';

export type Axis = 'x' | 'y';
export type PulsePair = Record<Axis, Pulses>;

/** Samples left out at both ends, so that no pulse reaches beyond the path. */
const MARGIN = 400;
const PROBE_STRIDE = 4;
const WIDEST_SCALE_GAP = 0.03;
const MOST_SCALES_PER_SIDE = 3;
const HEIGHTS = 5;

/** A moment of the path. `across` is the unit vector at right angles to it. */
export interface Probe {
  sample: number;
  across: Record<Axis, number>;
  /** Where the nozzle should be. */
  wanted: Record<Axis, number>;
  /** The speed, so that errors count by path length. */
  weight: number;
  calm: boolean;
}

export interface Scenario {
  /** The factor on the model's frequencies. */
  scale: number;
  /** With no pulses, the nozzle's motion along each axis' own direction, and along the other where they are coupled. */
  responses: Record<Axis, { own: Float64Array; other?: Float64Array }>;
  probes: Probe[];
}

/** RMS distances from the path in µm. */
export interface PredictedError {
  /** With the frequencies as measured. */
  contour: number;
  /** At the worst height and frequency error. */
  worstContour: number;
  /** The same, counting only the flat of walls. */
  worstRinging: number;
}

/** How far the nozzle trails a command of constant speed. */
export function lagSeconds(model: AxisModel): number {
  const slowHz = 1e-3;
  return -phase(frequencyResponse(model, slowHz)) / (2 * Math.PI * slowHz);
}

/** A lag that both axes share moves the nozzle only along the path, so the path is compared that much later. */
function probesOf(path: TestPath, lag: number): Probe[] {
  const lagSamples = clamp(lag / STEP_SECONDS, -MARGIN / 2, MARGIN / 2);
  const probes: Probe[] = [];
  for (let sample = MARGIN; sample < path.x.length - MARGIN; sample += PROBE_STRIDE) {
    const k = Math.floor(sample - lagSamples);
    const part = sample - lagSamples - k;
    const [dx, dy] = [path.x[k + 1] - path.x[k], path.y[k + 1] - path.y[k]];
    const length = Math.hypot(dx, dy);
    if (!length) continue;
    probes.push({
      sample,
      across: { x: -dy / length, y: dx / length },
      wanted: { x: path.x[k] + part * dx, y: path.y[k] + part * dy },
      weight: length,
      calm: path.calm[k] === 1,
    });
  }
  return probes;
}

/** One set of pulses serves every height, so the models are spread from the lowest to the highest measured. */
function machinesOverHeight(profile: Profile): MachineModel[] {
  const measured = (profile.heights ?? []).map(({ z }) => z);
  if (measured.length < 2) return [machineModelAt(profile, 0)];
  const range = measured[measured.length - 1] - measured[0];
  return Array.from({ length: HEIGHTS }, (_, i) =>
    machineModelAt(profile, measured[0] + (range * i) / (HEIGHTS - 1)),
  );
}

/** One trial for each height and each frequency error within the profile's uncertainty. */
export function runTrials(profile: Profile, printAccel: number): Scenario[] {
  const path = testPath(profile, printAccel);
  const perSide = Math.min(Math.ceil(profile.uncertainty / WIDEST_SCALE_GAP), MOST_SCALES_PER_SIDE);
  const scales = Array.from(
    { length: 2 * perSide + 1 },
    (_, i) => 1 + (profile.uncertainty * (i - perSide)) / (perSide || 1),
  );
  return machinesOverHeight(profile).flatMap(({ x, y, xFromY, yFromX }) => {
    const probes = probesOf(path, (lagSeconds(x) + lagSeconds(y)) / 2);
    return scales.map((scale) => {
      const respond = (model: AxisModel, axis: Axis): Float64Array =>
        timeResponse(scaleFrequencies(model, scale), path[axis], STEP_SECONDS);
      const responses = {
        x: { own: respond(x, 'x'), other: yFromX && respond(yFromX, 'x') },
        y: { own: respond(y, 'y'), other: xFromY && respond(xFromY, 'y') },
      };
      return { scale, responses, probes };
    });
  });
}

export const otherAxis = (axis: Axis): Axis => (axis === 'x' ? 'y' : 'x');

/** One axis's part in the distance from the path, in mm, if its response is taken at `sample`. */
export function strayAt(
  response: Scenario['responses'][Axis],
  axis: Axis,
  probe: Probe,
  sample: number,
): number {
  const along = probe.across[axis] * (response.own[sample] - probe.wanted[axis]);
  return response.other ? along + probe.across[otherAxis(axis)] * response.other[sample] : along;
}

/** That part at every probe. The machine and the pulses are both linear, so their order does not matter. */
export function strays(scenario: Scenario, axis: Axis, pulses: Pulses): number[] {
  const { own, other } = scenario.responses[axis];
  const shaped = {
    own: applyPulses(pulses, own, STEP_SECONDS),
    other: other && applyPulses(pulses, other, STEP_SECONDS),
  };
  return scenario.probes.map((probe) => strayAt(shaped, axis, probe, probe.sample));
}

export function predictedError(pulses: PulsePair, scenarios: Scenario[]): PredictedError {
  const squares = scenarios.map((scenario) => {
    const [x, y] = [strays(scenario, 'x', pulses.x), strays(scenario, 'y', pulses.y)];
    const meanSquare = (counts: (probe: Probe) => boolean): number => {
      let [sum, weights] = [0, 0];
      scenario.probes.forEach((probe, i) => {
        if (!counts(probe)) return;
        sum += probe.weight * (x[i] + y[i]) ** 2;
        weights += probe.weight;
      });
      return weights ? sum / weights : 0;
    };
    return { scale: scenario.scale, all: meanSquare(() => true), calm: meanSquare((probe) => probe.calm) };
  });
  const nominal = squares.filter(({ scale }) => scale === 1);
  const microns = (meanSquare: number): number => 1000 * Math.sqrt(meanSquare);
  return {
    contour: microns(nominal.reduce((sum, { all }) => sum + all, 0) / nominal.length),
    worstContour: microns(Math.max(...squares.map(({ all }) => all))),
    worstRinging: microns(Math.max(...squares.map(({ calm }) => calm))),
  };
}
