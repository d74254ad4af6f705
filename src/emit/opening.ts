// The lines that come before a processed file's first command.
import { BEGIN_MACRO } from '../gcode/markers.js';
import type { Profile } from '../profile/schema.js';
import { formatStamp, stampOf } from '../profile/stamp.js';

export function openingLines(profile: Profile): string[] {
  return [`${BEGIN_MACRO} ${formatStamp(stampOf(profile))}`];
}
