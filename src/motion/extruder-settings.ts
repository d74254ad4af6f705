// Follows firmware retraction and pressure advance, as far as they bear on timing.
import type { Parameters } from '../gcode/command.js';
import type { Profile } from '../profile/schema.js';
import { durationOf, planFromRest } from './planner.js';
import type { Settings } from './steps.js';

/** Klipper refuses a retraction speed below this, in mm/s. */
const SLOWEST_RETRACTION = 1;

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
    const extrusion = retract
      ? -section.retract_length
      : section.retract_length + section.unretract_extra_length;
    const speed = (retract ? section.retract_speed : section.unretract_speed) * settings.speedFactor;
    const nowhere = { x: 0, y: 0, z: 0, dx: 0, dy: 0, dz: 0 };
    const move = { ...nowhere, extrusion, speed, settings, lineNumber: 0, linesBefore: undefined };
    return durationOf(planFromRest([move], this.profile));
  }
}

export class PressureAdvance {
  /** Until the file says otherwise it is presumed on, as it is on most printers. */
  private on = true;
  private smoothSeconds: number | undefined;

  /** SET_PRESSURE_ADVANCE. Klipper stops if the smoothing changes, and no advance means no smoothing. */
  stopsKlipper(parameters: Parameters): boolean {
    const advance = parameters.number('ADVANCE');
    const on = advance === undefined ? this.on : advance !== 0;
    const smoothSeconds = parameters.number('SMOOTH_TIME') ?? this.smoothSeconds;
    const stops = on !== this.on || (on && smoothSeconds !== this.smoothSeconds);
    [this.on, this.smoothSeconds] = [on, smoothSeconds];
    return stops;
  }
}
