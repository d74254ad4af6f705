// The lines that come before a processed file's first command.
import { BEGIN_MACRO } from '../gcode/markers.js';
import type { Profile } from '../profile/schema.js';
import { configuredShaperFrequencies } from '../profile/shaper-switch.js';
import { shaperParameters } from './overrides.js';

export function openingLines(profile: Profile): string[] {
  return [BEGIN_MACRO + shaperParameters(configuredShaperFrequencies(profile))];
}
