// From the planned motion, through the firmware's shaper and the machine, to the nozzle.
import { type AxisModel, poles, scaleFrequencies } from '../model/axis-model.js';
import { NO_SHAPING, type Pulses, SHAPER_TYPES, applyPulses } from '../model/input-shapers.js';
import { timeResponse } from '../model/time-response.js';
import { type MachineModel, machineModelAt, measuredHeights } from '../profile/machine-model.js';
import { ownShaper } from '../profile/own-shaper.js';
import type { Profile } from '../profile/schema.js';
import { SHAPER_FREQUENCY_KEYS, type ShaperFrequencies } from '../profile/shaper-switch.js';
import type { SampledMotion, Track } from './sampled-motion.js';

export type Axis = 'x' | 'y';

/** The pulses that the firmware applies, given the shaper frequencies that the file has left in force. */
export type Shaping = (axis: Axis, frequencies: ShaperFrequencies) => Pulses;

export const UNSHAPED: Shaping = () => NO_SHAPING;

/** The printer's own shaper. For a type that we cannot model, the nearest of Klipper's stands in. */
export function ownShaping(profile: Profile): Shaping {
  return (axis, frequencies) => {
    const section = { ...profile.input_shaper };
    for (const key of SHAPER_FREQUENCY_KEYS) section[key] = frequencies[key.toUpperCase()];
    const type = (section[`shaper_type_${axis}`] ?? section.shaper_type)
      ?.toLowerCase()
      .replace('smooth_', '');
    section[`shaper_type_${axis}`] = SHAPER_TYPES.find((known) => known === type) ?? 'mzv';
    return ownShaper({ ...profile, input_shaper: section }, axis).pulses ?? NO_SHAPING;
  };
}

/** What the motors are told. */
export function shapedCommand(motion: SampledMotion, shaping: Shaping): Track {
  const { shapers, stepSeconds } = motion;
  const shape = (axis: Axis): Float64Array => {
    const path = motion[axis];
    if (shapers.length === 1) return applyPulses(shaping(axis, shapers[0].frequencies), path, stepSeconds);
    // Each shaper acts on the part of the motion that was planned while it was in force.
    const command = path.slice();
    shapers.forEach(({ from, frequencies }, i) => {
      const [start, end] = [Math.max(from - 1, 0), Math.max((shapers[i + 1]?.from ?? path.length) - 1, 0)];
      const part = path.slice().fill(path[start], 0, start).fill(path[end], end);
      const shaped = applyPulses(shaping(axis, frequencies), part, stepSeconds);
      for (let k = 0; k < path.length; k++) command[k] += shaped[k] - part[k];
    });
    return command;
  };
  return { x: shape('x'), y: shape('y') };
}

/** The factors on the model's frequencies over which "worst" is taken. The first is the nominal one. */
export const uncertainFactors = ({ uncertainty }: Profile): number[] => [1, 1 - uncertainty, 1 + uncertainty];

/** The machine with all its frequencies multiplied by `factor`. */
export function mistuned({ x, y, xFromY, yFromX }: MachineModel, factor: number): MachineModel {
  return {
    x: scaleFrequencies(x, factor),
    y: scaleFrequencies(y, factor),
    xFromY: xFromY && scaleFrequencies(xFromY, factor),
    yFromX: yFromX && scaleFrequencies(yFromX, factor),
  };
}

export function nozzleTrack(machine: MachineModel, command: Track, stepSeconds: number): Track {
  const respond = (axis: Axis, other: Axis, coupling: AxisModel | undefined): Float64Array => {
    const response = timeResponse(machine[axis], command[axis], stepSeconds);
    if (coupling) timeResponse(coupling, command[other], stepSeconds).forEach((mm, k) => (response[k] += mm));
    return response;
  };
  return { x: respond('x', 'y', machine.xFromY), y: respond('y', 'x', machine.yFromX) };
}

/** A simulation that starts in mid-motion kicks the machine by about a millimetre; e^-10 of that is nothing. */
const SETTLING_TIME_CONSTANTS = 10;
const [SHORTEST_RUN_IN_SECONDS, LONGEST_RUN_IN_SECONDS] = [0.3, 8];

const knownRunIns = new WeakMap<Profile, number>();

/** How long before a stretch its simulation must start. */
export function runInSeconds(profile: Profile): number {
  const known = knownRunIns.get(profile);
  if (known) return known;
  const decayRates = measuredHeights(profile)
    .flatMap((z): (AxisModel | undefined)[] => Object.values(machineModelAt(profile, z)))
    .flatMap((model) => (model ? poles(model) : []))
    .map((pole) => -pole.re);
  const settling = SETTLING_TIME_CONSTANTS / Math.min(...decayRates);
  const seconds = Math.min(SHORTEST_RUN_IN_SECONDS + settling, LONGEST_RUN_IN_SECONDS);
  knownRunIns.set(profile, seconds);
  return seconds;
}
