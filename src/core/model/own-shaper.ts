// The input shaper that a profile says the printer runs: its pulses, and the parameters that turn it off and on.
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

/** Frequencies by parameter name, such as SHAPER_FREQ_X. Empty when nothing is shaped. */
export type ShaperFrequencies = Readonly<Record<string, number>>;

export const SHAPER_FREQUENCY_KEYS = [
  'shaper_freq_x',
  'shaper_freq_y',
  'smoother_freq_x',
  'smoother_freq_y',
] as const;

export function configuredShaperFrequencies({ input_shaper: shaper }: Profile): ShaperFrequencies {
  return Object.fromEntries(
    SHAPER_FREQUENCY_KEYS.flatMap((key) => (shaper?.[key] ? [[key.toUpperCase(), shaper[key]]] : [])),
  );
}

export const hasShaper = (profile: Profile): boolean =>
  Object.keys(configuredShaperFrequencies(profile)).length > 0;
