// A profile that failed a test on the printer makes nothing to print, until it has passed that test.
import { UnringError } from '../errors.js';
import type { Profile } from '../../profile/schema.js';

type Judged = Pick<Profile, 'do_not_print'>;
type FailedTest = keyof NonNullable<Profile['do_not_print']>;

/** The cause and the remedy. Nothing if the profile may be used. */
export function whyNotPrint({ do_not_print: failed = {} }: Judged): string | undefined {
  // Motors that slip would spoil a check, so they come first.
  if (failed.motors)
    return (
      `Do not print with this profile: the motors lost steps on ${failed.motors}. Check the belts and the motor currents. ` +
      'It can be used again once "unring motors" or UNRING_CALIBRATE has confirmed a limit.'
    );
  if (failed.check)
    return (
      `Do not print with this profile: the check on ${failed.check} measured more vibration with Unring than without. ` +
      'Correct it with "unring check --update", or measure the printer again with UNRING_CALIBRATE. It can be used again once a check ' +
      '("unring check" or UNRING_CHECK) comes out better.'
    );
  return undefined;
}

export function requirePrintable(profile: Judged): void {
  const reason = whyNotPrint(profile);
  if (reason) throw new UnringError(reason);
}

/** The field after a test today. The other test's verdict stays. */
export function afterTest({ do_not_print: before }: Judged, test: FailedTest, hasPassed: boolean): Judged {
  const failed = { ...before, [test]: hasPassed ? undefined : new Date().toISOString().slice(0, 10) };
  return { do_not_print: Object.values(failed).some(Boolean) ? failed : undefined };
}
