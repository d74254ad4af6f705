// Saves with a profile whether it passed the check and the motor test, so that every later run heeds that.
import type { CheckVerdict } from '../../calibrate/checks/cross-vibration.js';
import { type DriveResult, MARGIN } from '../../calibrate/checks/motor-ladder.js';
import { afterTest, whyNotPrint } from '../../core/model/do-not-print.js';
import { loadProfile } from '../../profile/load.js';
import type { Profile } from '../../profile/schema.js';
import type { MotorsOptions, MotorsResult } from './confirm-motors.js';
import { saveToProfile } from './save-to-profile.js';

const ACCEL_KEYS = ['max_accel', 'max_x_accel', 'max_y_accel'] as const;

const MADE_EARLIER =
  'Until then, print your sliced files. Do not use the files or pulses that were made with it earlier.';

const standing = (profile: Pick<Profile, 'do_not_print'>): string[] => [whyNotPrint(profile) ?? []].flat();

/** Resolves with what to tell the owner: what was saved, and any verdict that still stands. */
export async function saveCheckVerdict(path: string, verdict: CheckVerdict): Promise<string[]> {
  const profile = loadProfile(path);
  // An example is not for printing in any case, and a bundled one cannot be changed.
  if (profile.example) return [];
  if (verdict === 'worse') {
    await saveToProfile(path, afterTest(profile, 'check', false));
    return [`The verdict is saved, and Unring refuses this profile until a check is better. ${MADE_EARLIER}`];
  }
  if (verdict !== 'better' || !profile.do_not_print?.check) return standing(profile);
  const passed = afterTest(profile, 'check', true);
  await saveToProfile(path, passed);
  return ['The verdict of the earlier check is lifted.', ...standing(passed)];
}

/** A slip far above what prints may ask, as with a high --from or --speed, says nothing against the profile. */
function slipWithinLimits(
  { motors, printer }: Profile,
  drives: readonly DriveResult[],
  speed = 0,
): DriveResult | undefined {
  if (MARGIN * speed > (motors?.max_velocity ?? printer.max_velocity)) return undefined;
  return drives.find(({ axis, passed, lostSteps, lastAccel }) => {
    const allowed = (axis && motors?.[`max_${axis}_accel`]) ?? motors?.max_accel ?? printer.max_accel;
    return lostSteps && !passed && MARGIN * lastAccel <= allowed;
  });
}

/** Saves the confirmed limits, or else a slip. Resolves with what to tell the owner about a verdict. */
export async function saveMotorsVerdict(
  path: string,
  { changes, drives }: MotorsResult,
  { speed }: MotorsOptions = {},
): Promise<string[]> {
  const profile = loadProfile(path);
  if (changes) {
    const passed = afterTest(profile, 'motors', true);
    await saveToProfile(path, { ...changes, ...passed });
    const lifted = profile.do_not_print?.motors ? ['The verdict of the earlier motor test is lifted.'] : [];
    return [...lifted, ...standing(passed)];
  }
  const slip = slipWithinLimits(profile, drives, speed);
  if (!slip) return standing(profile);
  // Lowered, not removed: with no figure, the next sweep or test would go as hard as the printer's max_accel.
  const most = Math.round(slip.lastAccel / 2);
  const motors = { max_accel: most, ...profile.motors };
  for (const key of ACCEL_KEYS) if ((motors[key] ?? 0) > most) motors[key] = most;
  await saveToProfile(path, { motors, ...afterTest(profile, 'motors', false) });
  return [
    `The profile's "motors" is lowered to ${most} mm/s², and Unring refuses the profile until a limit is confirmed. ${MADE_EARLIER}`,
  ];
}
