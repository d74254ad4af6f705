// Saves what a measurement found into an existing profile, and leaves the rest of it as it was written.
import { existsSync } from 'node:fs';
import { UsageError } from '../../core/errors.js';
import { checkOutputs } from '../../files/check-outputs.js';
import { parseProfile, readProfileDocument } from '../../profile/load.js';
import type { Profile, ProfileDocument } from '../../profile/schema.js';
import { saveProfile } from './tune/profile-files.js';

/** For use before the printer moves, so that a measurement is not made in vain. */
export function requireSavable(path: string): void {
  if (!existsSync(path))
    throw new UsageError(
      `${path} is a bundled example, which cannot be changed. Make a profile with "unring tune".`,
    );
  checkOutputs({ savedProfile: path });
}

/** Each top-level key of `changes` replaces the file's. */
export async function saveToProfile(
  path: string,
  changes: Partial<Profile | ProfileDocument>,
): Promise<void> {
  const document = { ...(readProfileDocument(path) as object), ...changes };
  parseProfile(document, 'The updated profile');
  await saveProfile(path, document as ProfileDocument);
}
