// What Klipper's own commands do to the head and to the settings that a print depends on.
import type { Macro, MacroSetting } from '../../profile/macro-schema.js';
import { SHAPER_FREQUENCY_KEYS } from '../../core/model/own-shaper.js';
import type { Call } from './command-line.js';
import { isDefined, isPlain, type Lookup, numberOf, UNKNOWN, type Value } from './values.js';

/** New values by setting. Undefined leaves one as it is. */
export type Changes = Record<string, Value>;

const namesIn = (text: string): string[] => text.split(' ');

/** Any command that is not listed is taken to move. */
export const BUILTIN_MOTION: ReadonlyMap<string, Macro['motion']> = new Map([
  ...namesIn(
    'M73 M104 M105 M106 M107 M115 M117 M118 M140 M204 ECHO RESPOND SAVE_VARIABLE SET_DISPLAY_GROUP SET_DISPLAY_TEXT ' +
      'SET_FAN_SPEED SET_FILAMENT_SENSOR QUERY_FILAMENT_SENSOR SET_GCODE_VARIABLE SET_HEATER_TEMPERATURE ' +
      'SET_IDLE_TIMEOUT SET_LED SET_LED_EFFECT SET_LED_TEMPLATE STOP_LED_EFFECTS SET_PIN SET_PRESSURE_ADVANCE ' +
      'SET_PRINT_STATS_INFO SET_TEMPERATURE_FAN_TARGET SET_VELOCITY_LIMIT TURN_OFF_HEATERS UPDATE_DELAYED_GCODE',
  ).map((name) => [name, 'none'] as const),
  ...namesIn('G4 M109 M190 M400 SET_INPUT_SHAPER TEMPERATURE_WAIT').map((name) => [name, 'stops'] as const),
]);

export const LIMIT_PARAMETERS = {
  max_velocity: 'VELOCITY',
  max_accel: 'ACCEL',
  square_corner_velocity: 'SQUARE_CORNER_VELOCITY',
  minimum_cruise_ratio: 'MINIMUM_CRUISE_RATIO',
  max_accel_to_decel: 'ACCEL_TO_DECEL',
} as const;
/** M220's and M221's, in percent. */
export const FACTORS = ['speed_factor', 'extrude_factor'];
export const FULL_PERCENT = 100;
const ADVANCE_PARAMETERS = {
  pressure_advance: 'ADVANCE',
  pressure_advance_smooth_time: 'SMOOTH_TIME',
} as const;
const SHAPER_PARAMETERS = Object.fromEntries(SHAPER_FREQUENCY_KEYS.map((key) => [key, key.toUpperCase()]));

const amount = (value: Value): Value => (value === undefined ? undefined : numberOf(value));

function amounts(parameters: Lookup, names: Record<string, string>): Changes {
  return Object.fromEntries(
    Object.entries(names).map(([setting, name]) => [setting, amount(parameters.get(name))]),
  );
}

/** S, or else the lower of P and T. Either of those alone does nothing. */
function m204Accel(parameters: Lookup): Value {
  const s = amount(parameters.get('S'));
  if (s !== undefined) return s;
  const [p, t] = [amount(parameters.get('P')), amount(parameters.get('T'))];
  if (p === undefined || t === undefined) return undefined;
  return typeof p === 'number' && typeof t === 'number' ? Math.min(p, t) : UNKNOWN;
}

function shaperChanges(parameters: Lookup): Changes {
  const changes = amounts(parameters, SHAPER_PARAMETERS);
  for (const axis of ['x', 'y']) {
    const suffix = axis.toUpperCase();
    changes[`shaper_type_${axis}`] = parameters.get('SHAPER_TYPE') ?? parameters.get(`SHAPER_TYPE_${suffix}`);
    changes[`damping_ratio_${axis}`] = amount(parameters.get(`DAMPING_RATIO_${suffix}`));
  }
  return changes;
}

function advanceChanges(parameters: Lookup): Changes {
  const extruder = parameters.get('EXTRUDER');
  const isAnother = isPlain(extruder) && isDefined(extruder) && extruder !== 'extruder';
  return isAnother ? {} : amounts(parameters, ADVANCE_PARAMETERS);
}

/** `configured` gives a setting's value in the config. */
export function builtinChanges({ name, parameters }: Call, configured: (setting: string) => Value): Changes {
  switch (name) {
    case 'SET_VELOCITY_LIMIT':
      return amounts(parameters, LIMIT_PARAMETERS);
    case 'M204':
      return { max_accel: m204Accel(parameters) };
    case 'M220':
      return { speed_factor: amount(parameters.get('S')) ?? FULL_PERCENT };
    case 'M221':
      return { extrude_factor: amount(parameters.get('S')) ?? FULL_PERCENT };
    case 'SET_INPUT_SHAPER':
      return shaperChanges(parameters);
    case 'SET_PRESSURE_ADVANCE':
      return advanceChanges(parameters);
    case 'ACTIVATE_EXTRUDER':
      return { extruder: parameters.get('EXTRUDER') };
    case 'SET_DUAL_CARRIAGE':
      return /^inactive$/i.test(String(parameters.get('MODE')))
        ? {}
        : { carriage: parameters.get('CARRIAGE') };
    // These two are Kalico's.
    case 'RESET_VELOCITY_LIMIT':
      return Object.fromEntries(
        Object.keys(LIMIT_PARAMETERS)
          .slice(0, -1)
          .map((key) => [key, configured(key)]),
      );
    case 'SET_KINEMATICS_LIMIT':
      return { max_accel: UNKNOWN };
  }
  return {};
}

/** The settings that text which cannot be followed may change, going by the words in it. */
export function mentionedSettings(text: string): MacroSetting[] {
  const words = new Set(text.toUpperCase().match(/\w+/g));
  const those = (command: string, names: Record<string, string>): string[] => {
    if (!words.has(command)) return [];
    const written = Object.keys(names).filter((setting) => words.has(names[setting]));
    return written.length ? written : Object.keys(names);
  };
  return [
    ...those('SET_VELOCITY_LIMIT', LIMIT_PARAMETERS),
    ...those('M204', { max_accel: 'S' }),
    ...those('M220', { speed_factor: 'S' }),
    ...those('M221', { extrude_factor: 'S' }),
    ...those('SET_INPUT_SHAPER', SHAPER_PARAMETERS),
    ...those('SET_PRESSURE_ADVANCE', ADVANCE_PARAMETERS),
  ] as MacroSetting[];
}
