// What a tuning means for the printer's owner, in plain words.
import type { ProfileDocument } from '../../profile/schema.js';
import { percent } from '../../report/wording.js';

export function tuningNotes({ motors, printer }: ProfileDocument): string[] {
  if (motors?.max_accel) return [];
  return [
    '"motors" is the speed and acceleration that the command may never exceed. It is not set, so ' +
      `your max_accel of ${printer.max_accel} mm/s² stands in, and prints slow down where compensation needs more. ` +
      'docs/tuning.md explains how to set it.',
  ];
}

export function tuningVerdict({ uncertainty = 0 }: ProfileDocument): string[] {
  return [`Uncertainty ${percent(uncertainty)}`];
}
