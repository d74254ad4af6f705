// The printer as the plugin has read it: its config, its state, and what its macros have been seen to do.
import { parseCommand } from '../../core/gcode/command.js';
import { type Limits, type StartPoint, limitsWith } from '../../core/gcode/moves.js';
import { configuredShaperFrequencies } from '../../core/model/own-shaper.js';
import { parseProfile } from '../../profile/load.js';
import { MACRO_SETTINGS, type Macro, type MacroSets } from '../../profile/macro-schema.js';
import type { Profile } from '../../profile/schema.js';
import { printerSettingsFromStatus } from '../config/printer-config.js';
import type { Configuration, RunStart, Surprise } from './messages.js';

/** Bounds memory. A call that is not remembered costs a stop, and no more. */
const MOST_CALLS = 2000;
const MOTIONS: Macro['motion'][] = ['none', 'stops', 'moves'];
const LIMIT_COMMAND = /^(M204|SET_VELOCITY_LIMIT)$/;
/** Klipper's numbers have been through its own arithmetic. */
const isBelow = (value: number, other: number): boolean => value < other * (1 - 1e-6);

type Caps = Partial<Record<'max_velocity' | 'max_accel', number>>;

export class LivePrinter {
  /** What was measured, with the rest from the running printer. */
  profile: Profile;
  /** By command, and by whole call where that sets something. */
  private readonly macros = new Map<string, Macro>();
  /** The most that a macro has let a limit command have, where that was less than it asked. */
  private readonly caps: Caps = {};
  private readonly configured: Profile;

  constructor(measured: Profile, { sections, version }: Configuration, { shaper }: RunStart) {
    const live = printerSettingsFromStatus(sections, { version }).sections;
    const { firmware, printer, firmware_retraction, gcode_arcs, stepper_x, stepper_y } = live;
    const profile = parseProfile({
      ...measured,
      ...{ printer, firmware_retraction, gcode_arcs, stepper_x, stepper_y },
      firmware: { ...measured.firmware, ...firmware },
      extruder: { ...measured.extruder, ...live.extruder },
      input_shaper: withPlainTypes(shaper),
      // Klipper's own meaning is the first guess at every command, this one included.
      harmless_macros: ['M204'],
      ...{ macros: undefined, config_macros: undefined, at_startup: undefined },
    });
    const lowered = (key: keyof Caps): number | undefined =>
      isBelow(printer[key], measured.printer[key]) ? printer[key] : undefined;
    this.profile = this.configured = withCaps(profile, {
      max_velocity: lowered('max_velocity'),
      max_accel: lowered('max_accel'),
    });
  }

  knows(command: string): boolean {
    return this.macros.has(command);
  }

  startPoint(start: RunStart): StartPoint {
    if (start.surprise) this.learn(start.surprise, start.expected);
    const { settings: live, position } = start;
    const [x, y, z, filament] = position;
    const settings = {
      absolute: live.absolute_coordinates,
      relativeExtrusion: !live.absolute_extrude,
      limits: this.limitsAt(start),
      speedFactor: Number((live.speed_factor / 100).toPrecision(12)),
      flowFactor: Number((live.extrude_factor / 100).toPrecision(12)),
      originX: live.origin_x,
      originY: live.origin_y,
      shaper: configuredShaperFrequencies({ ...this.profile, input_shaper: start.shaper }),
      advance: {
        seconds: live.pressure_advance ?? undefined,
        smoothSeconds: live.pressure_advance_smooth_time ?? undefined,
      },
    };
    return {
      // Only errors name a line, and the feeder words those itself.
      lineNumber: 1,
      inputStart: start.byte,
      printer: { settings, feed: start.feed, filament, position: start.isHomed ? { x, y, z } : undefined },
      commands: [...live.toolhead.split('\n'), `G${17 + start.arcPlane}`],
      macros: this.macros,
    };
  }

  /** A limit that the file did not lower holds the command too, until the file sets that limit. */
  private limitsAt({ settings: live, expected }: RunStart): Limits {
    const capOn = (key: keyof Caps, wasCapped: boolean | undefined): number => {
      const configured = this.profile.printer[key];
      const before = expected[key] ?? configured;
      const isRestored = isBelow(before, live[key]) && !isBelow(live[key], configured);
      return isBelow(live[key], before) || (wasCapped && !isRestored) ? live[key] : Infinity;
    };
    const velocity = capOn('max_velocity', expected.is_velocity_capped);
    const accel = capOn('max_accel', expected.is_accel_capped);
    const { max_accel: most, max_accel_to_decel: toDecel, minimum_cruise_ratio: ratio } = live;
    return limitsWith({} as Limits, {
      velocity: live.max_velocity,
      accel: most,
      squareCornerVelocity: live.square_corner_velocity,
      minimumCruiseRatio: ratio ?? this.profile.printer.minimum_cruise_ratio,
      accelToDecel: toDecel ?? most * (1 - (ratio ?? 0)),
      macroCap: Math.min(velocity, accel) < Infinity ? { macro: 'the printer', velocity, accel } : undefined,
    });
  }

  /** A macro that has once moved the head is taken to do so again. */
  private learn({ text, motion: seen, sets: live }: Surprise, expected: RunStart['expected']): void {
    const { name, rest } = parseCommand(text);
    const { macros } = this;
    if (macros.size >= MOST_CALLS) macros.clear();
    const motion =
      MOTIONS[Math.max(MOTIONS.indexOf(seen), MOTIONS.indexOf(macros.get(name)?.motion ?? 'none'))];
    macros.set(name, { motion });
    for (const [call, macro] of macros)
      if (call.startsWith(`${name} `)) macros.set(call, { ...macro, motion });
    const sets: MacroSets = {};
    for (const setting of MACRO_SETTINGS) {
      const value = live[setting as keyof typeof live];
      if (typeof value === 'number') sets[setting] = value;
    }
    for (const key of ['max_velocity', 'max_accel'] as const) {
      const value = live[key];
      if (value === undefined || !isBelow(value, expected[key] ?? 0)) continue;
      if (!LIMIT_COMMAND.test(name)) sets[key] = { from: [], otherwise: value, at_most: value };
      else {
        this.caps[key] = Math.max(this.caps[key] ?? 0, value);
        this.profile = withCaps(this.configured, this.caps);
      }
    }
    const call = `${name} ${rest}`;
    if (Object.keys(sets).length) macros.set(call, { motion, sets: { ...macros.get(call)?.sets, ...sets } });
  }
}

/** Without arguments such as those of "mzv(5, 0.6)". */
const withPlainTypes = (shaper: RunStart['shaper']): RunStart['shaper'] => ({
  ...shaper,
  shaper_type_x: shaper.shaper_type_x?.split('(')[0].trim(),
  shaper_type_y: shaper.shaper_type_y?.split('(')[0].trim(),
});

/** Without `motors`, the command already keeps to what the file has used. */
function withCaps(profile: Profile, { max_velocity = Infinity, max_accel = Infinity }: Caps): Profile {
  if (!profile.motors) return profile;
  const motors = { ...profile.motors };
  motors.max_velocity &&= Math.min(motors.max_velocity, max_velocity);
  for (const key of ['max_accel', 'max_x_accel', 'max_y_accel'] as const)
    motors[key] &&= Math.min(motors[key], max_accel);
  return { ...profile, motors };
}
