// A second carriage or toolhead, seen as a printer of its own.
import type { Profile } from '../../profile/schema.js';

export type Toolhead = NonNullable<Profile['other_toolheads']>[number];

/** The profile to compensate that toolhead with. Undefined if it has no model, and so prints as sliced. */
export function toolheadProfile(profile: Profile, toolhead: Toolhead): Profile | undefined {
  if (!toolhead.axes) return undefined;
  const { pressure_advance, pressure_advance_smooth_time } = toolhead;
  return {
    ...profile,
    extruder: { ...profile.extruder, pressure_advance, pressure_advance_smooth_time },
    input_shaper: toolhead.input_shaper ?? profile.input_shaper,
    axes: toolhead.axes,
    heights: undefined,
    coupling: undefined,
    uncertainty: toolhead.uncertainty ?? profile.uncertainty,
  };
}
