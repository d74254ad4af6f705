// The files of a tuning: the profile that it updates, and the profile and plot that it leaves.
import { statSync } from 'node:fs';
import { UnringError } from '../../../core/errors.js';
import { writeFileAtomically } from '../../../files/atomic-write.js';
import { checkOutputs } from '../../../files/check-outputs.js';
import { readProfileDocument } from '../../../profile/load.js';
import type { ProfileDocument } from '../../../profile/schema.js';

/** Anything at the path that is not a profile is left alone, since it may be a capture named by mistake. */
export function existingProfile(path: string | undefined): ProfileDocument | undefined {
  try {
    if (path === undefined || !statSync(path).size) return undefined;
  } catch {
    return undefined;
  }
  try {
    return readProfileDocument(path);
  } catch (error) {
    if (!(error instanceof UnringError)) throw error;
    throw new UnringError(
      `The output names a file that is not a valid profile, so it was left alone. ${error.message}`,
    );
  }
}

export const plotPathFor = (path: string): string => `${path.replace(/\.json$/i, '')}.bode.svg`;

/** Refuses, before any work, a profile or plot that could not be saved or would replace one of `inputs`. */
export function checkCanSave(path: string | undefined, inputs: readonly string[] = []): void {
  if (path !== undefined) checkOutputs({ inputs, savedProfile: path, outputs: [plotPathFor(path)] });
}

export const profileText = (profile: ProfileDocument): string => `${JSON.stringify(profile, null, 2)}\n`;

/** Resolves with the paths that were written. The plot goes beside the profile. */
export async function saveProfile(path: string, profile: ProfileDocument, plot?: string): Promise<string[]> {
  await writeFileAtomically(path, profileText(profile));
  if (!plot) return [path];
  await writeFileAtomically(plotPathFor(path), plot);
  return [path, plotPathFor(path)];
}
