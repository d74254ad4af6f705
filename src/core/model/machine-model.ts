// The whole machine's dynamics at one nozzle height.
import { magnitude, subtract } from '../math/complex.js';
import { type AxisModel, axisModel, frequencyResponse, modalModel, scaleFrequencies } from './axis-model.js';
import type { Profile } from '../../profile/schema.js';

export interface MachineModel {
  x: AxisModel;
  y: AxisModel;
  /** The nozzle's X motion for a Y command, and the reverse. */
  xFromY?: AxisModel;
  yFromX?: AxisModel;
  /** In mm. Friction, which the linear models leave out. */
  lostMotion?: { x: number; y: number };
}

const COMPARED_HZ = Array.from({ length: 120 }, (_, i) => 8 * 1.025 ** i);
const SHIFTS = Array.from({ length: 141 }, (_, i) => 1.005 ** (i - 70));
const knownShifts = new WeakMap<object, number>();

/** The factor on `from`'s frequencies that brings it closest to `to`. */
function frequencyShift(from: AxisModel, to: AxisModel): number {
  const wanted = COMPARED_HZ.map((hz) => frequencyResponse(to, hz));
  const misfits = SHIFTS.map((shift) =>
    COMPARED_HZ.reduce((sum, hz, i) => {
      const got = frequencyResponse(from, hz / shift);
      return sum + magnitude(subtract(got, wanted[i])) ** 2;
    }, 0),
  );
  return SHIFTS[misfits.indexOf(Math.min(...misfits))];
}

function mix(a: AxisModel, b: AxisModel, partOfB: number): AxisModel {
  const weighted = ({ terms }: AxisModel, weight: number): AxisModel['terms'] =>
    terms.map((term) => ({ ...term, numerator: term.numerator.map((value) => value * weight) }));
  return {
    direct: a.direct + partOfB * (b.direct - a.direct),
    terms: [...weighted(a, 1 - partOfB), ...weighted(b, partOfB)],
  };
}

function axisAt(profile: Profile, name: 'x' | 'y', z: number): AxisModel {
  const measured = (profile.heights ?? []).flatMap((entry) =>
    entry[name] ? [{ z: entry.z, axis: entry[name] }] : [],
  );
  const below = measured.findLast((entry) => entry.z <= z);
  const above = measured.find((entry) => entry.z >= z);
  if (!below || !above || below === above) return axisModel((below ?? above)?.axis ?? profile.axes[name]);
  // Both neighbours slide to a common frequency before they are mixed, so one peak never becomes two.
  const [low, high] = [axisModel(below.axis), axisModel(above.axis)];
  const shift = knownShifts.get(above.axis) ?? frequencyShift(low, high);
  knownShifts.set(above.axis, shift);
  const way = (z - below.z) / (above.z - below.z);
  const slide = 1 + way * (shift - 1);
  return mix(scaleFrequencies(low, slide), scaleFrequencies(high, slide / shift), way);
}

/** A profile with no `heights` has its one model at 0. */
export const measuredHeights = ({ heights }: Profile): number[] =>
  heights?.length ? heights.map(({ z }) => z) : [0];

/** Between measured heights the model is interpolated; beyond them the nearest one holds. */
export function machineModelAt(profile: Profile, z: number): MachineModel {
  const { x_from_y: xFromY, y_from_x: yFromX } = profile.coupling ?? {};
  return {
    x: axisAt(profile, 'x', z),
    y: axisAt(profile, 'y', z),
    xFromY: xFromY && modalModel(xFromY.modes, 0),
    yFromX: yFromX && modalModel(yFromX.modes, 0),
    lostMotion: { x: profile.axes.x.lost_motion ?? 0, y: profile.axes.y.lost_motion ?? 0 },
  };
}

// A second carriage or toolhead, seen as a printer of its own.

export type Toolhead = NonNullable<Profile['other_toolheads']>[number];

/** The profile to compensate that toolhead with. Undefined if it has no model, and so prints as sliced. */
export function toolheadProfile(profile: Profile, toolhead: Toolhead): Profile | undefined {
  if (!toolhead.axes) return undefined;
  const { pressure_advance, pressure_advance_smooth_time } = toolhead;
  return {
    ...profile,
    // The melts are those of the first hot end.
    extruder: {
      ...profile.extruder,
      pressure_advance,
      pressure_advance_smooth_time,
      melt: undefined,
      melts: undefined,
    },
    input_shaper: toolhead.input_shaper ?? profile.input_shaper,
    axes: toolhead.axes,
    heights: undefined,
    coupling: undefined,
    belt_ripple: undefined,
    uncertainty: toolhead.uncertainty ?? profile.uncertainty,
  };
}
