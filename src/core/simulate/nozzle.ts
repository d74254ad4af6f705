// From the planned motion, through the firmware's shaper and the machine, to the nozzle.
import { type AxisModel, scaleFrequencies } from '../model/axis-model.js';
import { withFriction } from '../model/friction.js';
import { NO_SHAPING, type Pulses, SHAPER_TYPES, applyPulses } from '../model/input-shapers.js';
import { timeResponse } from '../model/time-response.js';
import { type MachineModel, machineModelAt } from '../model/machine-model.js';
import { ownShaper, SHAPER_FREQUENCY_KEYS, type ShaperFrequencies } from '../model/own-shaper.js';
import { perProfile } from '../model/per-profile.js';
import type { Profile } from '../../profile/schema.js';
import { STEP_SECONDS, type SampledMotion, type XySeries } from './sampled-motion.js';
import { scratchArray } from './scratch.js';

export type Axis = 'x' | 'y';

/** The pulses that the firmware applies, given the shaper frequencies that the file has left in force. */
export type Shaping = (axis: Axis, frequencies: ShaperFrequencies, toolhead?: Profile) => Pulses;

export const UNSHAPED: Shaping = () => NO_SHAPING;

/** The printer's own shaper. For a type that we cannot model, the nearest of Klipper's stands in. */
export function ownShaping(main: Profile): Shaping {
  return (axis, frequencies, profile = main) => {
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
export function shapedCommand(motion: SampledMotion, shaping: Shaping): XySeries {
  const { shapers } = motion;
  const shape = (axis: Axis): Float64Array => {
    const path = motion[axis];
    if (shapers.length === 1)
      return applyPulses(
        shaping(axis, shapers[0].frequencies),
        path,
        STEP_SECONDS,
        scratchArray(path.length),
      );
    // Each shaper acts on the part of the motion that was planned while it was in force.
    const command = path.slice();
    shapers.forEach(({ from, frequencies }, i) => {
      const [start, end] = [Math.max(from - 1, 0), Math.max((shapers[i + 1]?.from ?? path.length) - 1, 0)];
      const part = path.slice().fill(path[start], 0, start).fill(path[end], end);
      const shaped = applyPulses(shaping(axis, frequencies), part, STEP_SECONDS);
      for (let k = 0; k < path.length; k++) command[k] += shaped[k] - part[k];
    });
    return command;
  };
  return { x: shape('x'), y: shape('y') };
}

const knownMachines = perProfile(() => new Map<string, MachineModel>());

/** The machine near a height, with all its frequencies multiplied by `factor`. Kept, since stepping one is costly. */
export function machineFor(profile: Profile, z: number, factor: number): MachineModel {
  const known = knownMachines(profile);
  const height = profile.heights ? Math.round(z) : 0;
  const key = `${height} ${factor}`;
  let machine = known.get(key);
  if (!machine) {
    const { x, y, xFromY, yFromX, lostMotion } = machineModelAt(profile, height);
    machine = {
      x: scaleFrequencies(x, factor),
      y: scaleFrequencies(y, factor),
      xFromY: xFromY && scaleFrequencies(xFromY, factor),
      yFromX: yFromX && scaleFrequencies(yFromX, factor),
      lostMotion,
    };
    known.set(key, machine);
  }
  return machine;
}

/** `friction` is a factor on the machine's lost motion. */
export function nozzlePath(machine: MachineModel, command: XySeries, friction = 1): XySeries {
  const { length } = command.x;
  const feel = (axis: Axis): Float64Array => {
    const lostMotion = friction * (machine.lostMotion?.[axis] ?? 0);
    return lostMotion
      ? withFriction(machine[axis], lostMotion, command[axis], STEP_SECONDS, scratchArray(length))
      : command[axis];
  };
  const felt = { x: feel('x'), y: feel('y') };
  const respond = (axis: Axis, other: Axis, coupling: AxisModel | undefined): Float64Array => {
    const response = timeResponse(machine[axis], felt[axis], STEP_SECONDS, scratchArray(length));
    if (coupling) timeResponse(coupling, felt[other], STEP_SECONDS).forEach((mm, k) => (response[k] += mm));
    return response;
  };
  return { x: respond('x', 'y', machine.xFromY), y: respond('y', 'x', machine.yFromX) };
}
