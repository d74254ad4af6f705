// Options and help text that several commands share.
import { InvalidArgumentError, type Option } from 'commander';
import { loadProfile } from '../../profile/load.js';
import { ageWarning } from '../../profile/profile-age.js';
import type { Profile } from '../../profile/schema.js';
import { SavedOption } from './defaults.js';
import { warn } from './terminal.js';

export function profileOption(): Option {
  return new SavedOption(
    '--profile <profile>',
    'a profile file, or the name of a bundled example (default: the one that setup saved)',
  );
}

/** An argument parser for a number from `least` to `most`. */
export function numberBetween(least: number, most: number): (text: string) => number {
  return (text) => {
    const value = text.trim() ? Number(text) : NaN;
    if (value >= least && value <= most) return value;
    throw new InvalidArgumentError(`Give a number from ${least} to ${most}.`);
  };
}

/** Text for `addHelpText('after', ...)`. */
export function examples(...commands: string[]): string {
  return `\nExample${commands.length > 1 ? 's' : ''}:\n${commands.map((command) => `  ${command}`).join('\n')}`;
}

/** Loads the profile named by --profile, warning if it was not measured. */
export function openProfile(pathOrName: string): Profile {
  const profile = loadProfile(pathOrName);
  if (profile.example)
    warn(`${pathOrName} is an example, not for printing. Measure your printer with "unring tune".`);
  if (profile.rough)
    warn(`${pathOrName} is a rough guess from shaper settings. Tune it from a capture to gain more.`);
  const aged = ageWarning(profile, pathOrName);
  if (aged) warn(aged);
  return profile;
}
