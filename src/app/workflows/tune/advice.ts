// What a tuning found and what is still to be set, in words for the printer's owner.
import type { Mode } from '../../../core/model/axis-model.js';
import { motorNotes } from '../../../klipper/config/motor-notes.js';
import { longAgo } from '../../../profile/profile-age.js';
import type { ProfileDocument } from '../../../profile/schema.js';
import { type TunedAxis, type Tuning, modelName } from '../../../calibrate/tune-captures.js';

const NO_MOTORS =
  '"motors" is not set, so a print never asks for more speed or acceleration than its sliced file does, and it ' +
  'slows down where compensation needs more. "unring motors" finds what the motors can do.';

/** Such as "X has faint motion at 17 and 23 Hz". */
export function faintMotion(model: TunedAxis, modes: readonly Mode[]): string {
  const frequencies = modes.map(({ frequency }) => frequency.toFixed(0));
  return `${modelName(model)} has faint motion at ${frequencies.join(' and ')} Hz`;
}

function rockingNotes({ models }: Tuning): string[] {
  const found = models
    .filter(({ rocking }) => rocking.length)
    .map((model) => faintMotion(model, model.rocking));
  if (!found.length) return [];
  return [
    `${found.join('; ')}. That is probably the whole printer rocking on its feet or table, which leaves no mark, ` +
      'so it is not compensated. A sweep with the sensor on the bed tells for sure: see --bed in docs/reference/measurements.md.',
  ];
}

function standstillNotes({ models }: Tuning): string[] {
  const names = models.filter(({ isStandstill }) => isStandstill).map(modelName);
  if (!names.length) return [];
  return [
    `${names.join(' and ')} ${names.length > 1 ? 'were' : 'was'} measured at a standstill, where friction holds the carriage and ` +
      'frequencies read about 5% high. The uncertainty allows for that. Measure again while the head moves: with ' +
      '"unring tune --printer", or with the test of Klipper v0.13 or later and a sweeping_period above 0.',
  ];
}

function bedNotes(model: TunedAxis): string[] {
  if (!model.bed) return [];
  const { shared } = model.bed;
  const relative = `${modelName(model)} is the motion of the nozzle against the bed, so all its modes are compensated.`;
  const gone = `${faintMotion(model, shared)} that the bed shares: the whole printer rocks, which leaves no mark.`;
  return [shared.length ? `${relative} ${gone}` : relative];
}

export function tuningNotes(profile: ProfileDocument, tuning: Tuning): string[] {
  const { max_accel: both, max_x_accel: x, max_y_accel: y } = profile.motors ?? {};
  const age = longAgo(profile);
  return [
    ...(age ? [`The axes were measured ${age}, and printers drift. A new sweep would be safer.`] : []),
    ...standstillNotes(tuning),
    ...rockingNotes(tuning),
    ...tuning.models.flatMap(bedNotes),
    ...motorNotes(profile),
    ...(both || (x && y) ? [] : [NO_MOTORS]),
  ];
}
