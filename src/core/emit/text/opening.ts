// The lines that come before a processed file's first command.
import { BEGIN_MACRO, NOTICE_MACRO } from '../../gcode/markers.js';
import type { Profile } from '../../../profile/schema.js';
import { formatStamp, stampOf } from '../../../klipper/stamp.js';

export function openingLines(profile: Profile): string[] {
  return [
    `${BEGIN_MACRO} ${formatStamp(stampOf(profile))}`,
    // Only the macros can put things back after a cancel. Where they are installed, they clear this at once.
    'M117 Unring macros missing or old. Restart Klipper after a cancel',
    NOTICE_MACRO,
  ];
}
