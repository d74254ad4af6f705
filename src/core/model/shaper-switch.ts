// The SET_INPUT_SHAPER parameters that turn a printer's own shaper off and on.
import type { Profile } from '../../profile/schema.js';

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
