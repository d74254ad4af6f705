// The input shaper that a profile says the printer runs, as pulses.
import { NO_SHAPING, type Pulses, SHAPER_TYPES, shaperPulses } from './input-shapers.js';
import type { Profile } from '../../profile/schema.js';

interface OwnShaper {
  /** For people: "mzv at 54 Hz", or "none". */
  label: string;
  /** NO_SHAPING if the axis is not shaped. Undefined for a type that we cannot model, such as Kalico's smooth ones. */
  pulses: Pulses | undefined;
}

const UNSHAPED: OwnShaper = { label: 'none', pulses: NO_SHAPING };

export function ownShaper({ input_shaper: section }: Profile, axis: 'x' | 'y'): OwnShaper {
  const name = (section?.[`shaper_type_${axis}`] ?? section?.shaper_type ?? 'mzv').toLowerCase();
  const type = SHAPER_TYPES.find((known) => known === name);
  const frequencyHz = section?.[`shaper_freq_${axis}`] || section?.[`smoother_freq_${axis}`];
  if (!frequencyHz) return type || name.startsWith('smooth_') ? UNSHAPED : { label: name, pulses: undefined };
  return {
    label: `${name} at ${frequencyHz} Hz`,
    pulses: type && shaperPulses(type, frequencyHz, section?.[`damping_ratio_${axis}`]),
  };
}

/** Whether both axes have a shaper that we can model, or none. */
export const canModelShaper = (profile: Profile): boolean =>
  Boolean(ownShaper(profile, 'x').pulses && ownShaper(profile, 'y').pulses);
