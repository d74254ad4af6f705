// Follows firmware retraction and pressure advance, as far as they bear on timing.
import type { Parameters } from '../command.js';
import type { Profile } from '../../../profile/schema.js';
import type { Advance, Settings } from '../moves.js';

/** Klipper refuses a retraction speed below this, in mm/s. */
const SLOWEST_RETRACTION = 1;
const LONGEST_SMOOTH_SECONDS = 0.2;

export class FirmwareRetraction {
  private section: Profile['firmware_retraction'];
  private retracted = false;

  constructor(private readonly profile: Profile) {
    this.section = profile.firmware_retraction;
  }

  /** SET_RETRACTION. */
  configure(parameters: Parameters): void {
    this.retracted = false;
    const { section } = this;
    if (!section) return;
    const read = (key: keyof typeof section, least: number): number =>
      Math.max(least, parameters.number(key.toUpperCase()) ?? section[key]);
    this.section = {
      retract_length: read('retract_length', 0),
      retract_speed: read('retract_speed', SLOWEST_RETRACTION),
      unretract_extra_length: read('unretract_extra_length', 0),
      unretract_speed: read('unretract_speed', SLOWEST_RETRACTION),
    };
  }

  /** G10 or G11. Returns the time that it takes, or nothing if the profile cannot tell. */
  run(retract: boolean, settings: Settings): number | undefined {
    const { section } = this;
    if (!section) return undefined;
    if (retract === this.retracted) return 0;
    this.retracted = retract;
    const length =
      (section.retract_length + (retract ? 0 : section.unretract_extra_length)) * settings.flowFactor;
    const { max_extrude_only_velocity: mostSpeed, max_extrude_only_accel: accel } = this.profile.extruder;
    const asked = (retract ? section.retract_speed : section.unretract_speed) * settings.speedFactor;
    const speed = Math.min(asked, mostSpeed, Math.sqrt(length * accel));
    return length && length / speed + speed / accel;
  }
}

/** No advance means no smoothing. An advance that is not known is presumed on, as it is on most printers. */
const smoothingOf = ({ seconds, smoothSeconds }: Advance): number | undefined =>
  seconds === 0 ? 0 : smoothSeconds;

/** Klipper stops the head when the smoothing changes. */
export const changesSmoothing = (before: Advance, after: Advance): boolean =>
  smoothingOf(before) !== smoothingOf(after);

/** What SET_PRESSURE_ADVANCE leaves in force, or nothing if Klipper would reject its values. */
export function advanceAfter(before: Advance, parameters: Parameters): Advance | undefined {
  const seconds = parameters.number('ADVANCE') ?? before.seconds;
  const smoothSeconds = parameters.number('SMOOTH_TIME') ?? before.smoothSeconds;
  const isValid =
    (seconds ?? 0) >= 0 && (smoothSeconds ?? 0) >= 0 && (smoothSeconds ?? 0) <= LONGEST_SMOOTH_SECONDS;
  return isValid ? { seconds, smoothSeconds } : undefined;
}
