// Says whether the running firmware behaves otherwise than the one that a profile is for.
import { advanceStopsHead, obeysAccelToDecel } from '../core/model/firmware.js';
import type { Firmware } from '../klipper/config/firmware.js';
import type { Profile } from '../profile/schema.js';

export const UPDATE_PROFILE = 'Update the profile with "unring tune --printer"';

/** Before this many commits after v0.10.0, Klipper stopped the head at every SET_VELOCITY_LIMIT. */
const FIRST_SUPPORTED_COMMIT = 218;

function isTooOld({ name, version = '' }: Firmware): boolean {
  const [, minor, commits] = (/^v0\.(\d+)\.\d+-(\d+)-g/.exec(version) ?? []).map(Number);
  return name === 'klipper' && (minor < 10 || (minor === 10 && commits < FIRST_SUPPORTED_COMMIT));
}

function changeIn(profile: Profile, live: Firmware): string | undefined {
  const { name, extruder_smoothing: smoothing = 'triangle' } = profile.firmware ?? {};
  if (live.advance_stops_head && advanceStopsHead(profile) === false)
    return 'stops the head at each SET_PRESSURE_ADVANCE';
  if (live.extruder_smoothing && live.extruder_smoothing !== smoothing)
    return 'smooths the extruder differently';
  if (live.cruise && (live.cruise === 'accel_to_decel') !== obeysAccelToDecel(profile))
    return 'plans short moves differently';
  return name && live.name && name !== live.name ? 'is another kind of firmware' : undefined;
}

/** A new version that behaves as the old one did is not worth a word. */
export function describeFirmwareChange(profile: Profile, live: Firmware): string | undefined {
  const running = [live.name ?? 'a firmware', live.version].filter(Boolean).join(' ');
  if (isTooOld(live))
    return `The printer runs ${running}, which stops the head at each change of limits. Update it to v0.11.0 or later.`;
  const change = changeIn(profile, live);
  const expected = profile.firmware?.version ?? profile.firmware?.name ?? 'current Klipper';
  return (
    change &&
    `The profile is for ${expected}, but the printer runs ${running}, which ${change}. ${UPDATE_PROFILE}.`
  );
}
