// Reads a config's macros into a profile's sections: what each does, what is set at start-up, and the toolheads.
import { isDeepStrictEqual } from 'node:util';
import { moonrakerSetsParking, parkingVariables } from './timelapse.js';
import { carriagesOf, otherToolheads } from './toolheads.js';
import type { ConfigValues } from './values.js';
import { BUILTIN_MOTION, FULL_PERCENT } from '../macros/builtins.js';
import { isClassic } from '../macros/command-line.js';
import { MacroStudy, recorded } from '../macros/describe-macro.js';
import { isOurs, MacroLibrary, macroSection, variableKey } from '../macros/library.js';
import { carriageKey, runScripts } from '../macros/macro-run.js';
import type { State, Surroundings } from '../macros/printer-status.js';
import { Reaches } from '../macros/reach.js';
import { SWITCHED_OFF, UNKNOWN, type Value } from '../macros/values.js';
import { type Macro, MACRO_SETTINGS, type MacroSets } from '../../profile/macro-schema.js';
import { hidesPace, setsOfCall, START_MACRO, TRIED_COMMANDS } from '../../core/model/macros.js';
import type { Profile, ProfileDocument } from '../../profile/schema.js';
import { SHAPER_FREQUENCY_KEYS } from '../../core/model/own-shaper.js';

type Shaper = ProfileDocument['input_shaper'];

export interface MacroFindings {
  /** The file and line of each macro, by its name. */
  macroPlaces: Record<string, string | undefined>;
  /** The limit macros that could not be worked out, and that are safe to call on the printer. */
  macrosToTry?: string[];
  /** Where the timelapse's setting is unknown: `config_macros` as it would be with parking off. */
  macrosWithoutParking?: ProfileDocument['config_macros'];
  sections: Partial<ProfileDocument>;
}

/** A few seconds of work, after which the macros that remain are taken to do all within their reach. */
const STEPS_PER_CONFIG = 3_000_000;

/** Commands whose meaning the processed file relies on, so that a macro cannot stand in for them. */
export const MOTION_COMMAND =
  /^(G([0-4]|1[01]|9[0-2])|M(8[23]|22[01]|400)|SET_(VELOCITY_LIMIT|INPUT_SHAPER|GCODE_OFFSET))$/;
const HARMLESS_IN_TRIAL = /^(SET_VELOCITY_LIMIT|RESPOND|M118)$/;
const OBJECT_COMMAND = /^(M486|EXCLUDE_OBJECT\w*)$/;
/** Klipper ends a command's name at its first digits. */
const CALLABLE_NAME = /^([A-Z_]+\d*|[A-Z]\d+\.\d+)$/;

/**
 * Mainsail and Fluidd wrap SET_PRINT_STATS_INFO to pause at a layer that the owner picks. That is no
 * different from their pause button, which may be pressed at any line.
 */
const NO_PAUSE_ASKED = ['pause_next_layer', 'pause_at_layer'].map(
  (name) => [variableKey(macroSection('SET_PRINT_STATS_INFO'), name), SWITCHED_OFF] as const,
);

/** A macro with no entry is taken to move, unless its name is one that Unring knows. */
function isWorthRecording(name: string, study: MacroStudy, { motion, sets }: Macro): boolean {
  if (name === 'SET_PRESSURE_ADVANCE') return motion === 'moves';
  if (name === 'M204')
    return motion !== 'none' || Object.keys(sets ?? {}).join() !== 'max_accel' || !study.actsAsM204();
  return (
    motion !== 'moves' ||
    sets !== undefined ||
    BUILTIN_MOTION.has(name) ||
    START_MACRO.test(name) ||
    (isClassic(name) && name[0] === 'M')
  );
}

/** Only a macro that sets limits from its parameters and the config alone does the same each time, and nothing else. */
function isWorthTrying(library: MacroLibrary, name: string, macro: Macro): boolean {
  const letters = TRIED_COMMANDS.get(name)?.letters;
  if (!letters || macro.motion !== 'none' || !hidesPace(setsOfCall(name, macro, () => 1))) return false;
  const section = macroSection(name);
  const text = library.config.script(section);
  const isAllowed = (word: string): boolean =>
    word === name || HARMLESS_IN_TRIAL.test(word) || !(BUILTIN_MOTION.has(word) || library.names.has(word));
  // Slicers give the other commands Z and E too, which the trials leave out.
  const readsOthers = name !== 'M204' && text.match(/\b[A-Z]\b/g)?.some((each) => !letters.includes(each));
  return (
    !library.variables(section).size &&
    !readsOthers &&
    !/\bprinter\b(?!\W+configfile)/.test(text) &&
    (text.toUpperCase().match(/\w+/g) ?? []).every(isAllowed)
  );
}

function describeAll(around: Surroundings): Record<string, Macro> {
  const names = [...around.library.names].filter(
    (name) => CALLABLE_NAME.test(name) && !MOTION_COMMAND.test(name) && !OBJECT_COMMAND.test(name),
  );
  const entries = names.sort().flatMap((name) => {
    const study = new MacroStudy(around, name);
    const macro = study.describe();
    return isWorthRecording(name, study, macro) ? [[name, macro] as const] : [];
  });
  return Object.fromEntries(entries);
}

function stateAtStartup(around: Surroundings): State {
  const { config } = around.library;
  const delay = (section: string): number => Number(config.script(section, 'initial_duration'));
  const sections = config
    .named('delayed_gcode')
    .map((name) => `delayed_gcode ${name}`)
    .filter((section) => delay(section) > 0 && !isOurs(config, section))
    .sort((a, b) => delay(a) - delay(b));
  return runScripts(around, sections, { trust: 'all' }).state;
}

/** The configured shaper, with what start-up is known to set. Undefined if that is nothing. */
function shaperAtStartup(configured: Shaper, valueOf: (setting: string) => Value): Shaper {
  const numbers = [...SHAPER_FREQUENCY_KEYS, 'damping_ratio_x', 'damping_ratio_y'].flatMap((key) => {
    const value = valueOf(key);
    return typeof value === 'number' && value >= 0 && value < (key.startsWith('damping') ? 1 : 1000)
      ? [[key, value]]
      : [];
  });
  const types = ['shaper_type_x', 'shaper_type_y'].flatMap((key) => {
    const [type] = /^\w+(?=$|\()/.exec(String(valueOf(key) ?? '')) ?? [];
    return type ? [[key, type.toLowerCase()]] : [];
  });
  return numbers.length || types.length
    ? { ...configured, ...Object.fromEntries([...types, ...numbers]) }
    : undefined;
}

/** `known` is what the rest of the config gave. `parks` is Moonraker's timelapse setting, if it is known. */
export function readMacros(config: ConfigValues, known: Profile, parks: boolean | undefined): MacroFindings {
  const library = new MacroLibrary(config);
  const reaches = new Reaches(library);
  const values: Record<string, Value> = {
    ...known.extruder,
    melt: undefined,
    melts: undefined,
    ...known.printer,
    speed_factor: FULL_PERCENT,
    extrude_factor: FULL_PERCENT,
  };
  // A config alone may not tell whether the firmware has the ratio, and a macro may ask.
  if (!known.firmware?.cruise || known.printer.max_accel_to_decel) delete values.minimum_cruise_ratio;
  const hasSetting = moonrakerSetsParking(library);
  const surroundings = (isParkingOff: boolean): Surroundings => ({
    library,
    reaches,
    configured: (setting) => (Object.hasOwn(values, setting) ? values[setting] : UNKNOWN),
    fixedVariables: new Map([...NO_PAUSE_ASKED, ...parkingVariables(library, isParkingOff)]),
    advanceStopsHead: known.firmware?.advance_stops_head ?? false,
    carriages: carriagesOf(config),
    budget: { steps: STEPS_PER_CONFIG },
  });
  const around = surroundings(hasSetting && parks === false);

  const startup = stateAtStartup(around);
  const tools = [...library.names].filter((name) => /^T\d+$/.test(name));
  const toolheads = otherToolheads(
    config,
    new Map(tools.map((name) => [name, new MacroStudy(around, name).run().state])),
  );
  for (const toolhead of toolheads) {
    const own = (setting: string): Value => startup.get(carriageKey(setting, toolhead.carriage ?? ''));
    if (SHAPER_FREQUENCY_KEYS.some(own))
      toolhead.input_shaper = shaperAtStartup(
        known.input_shaper,
        (setting) => own(setting) ?? startup.get(setting),
      );
  }
  const macros = describeAll(around);
  const sections: MacroFindings['sections'] = { other_toolheads: toolheads, config_macros: macros };

  const startupSets = MACRO_SETTINGS.filter((setting) => startup.has(setting));
  if (startupSets.length)
    sections.at_startup = Object.fromEntries(
      startupSets.map((key) => [key, recorded(key, startup.get(key))]),
    ) as MacroSets;
  const shaper = shaperAtStartup(known.input_shaper, (setting) => startup.get(setting));
  if (shaper) sections.input_shaper = shaper;
  if (hasSetting && parks !== undefined) sections.timelapse_parks = parks;

  const unparked = hasSetting && parks === undefined ? describeAll(surroundings(true)) : macros;
  return {
    sections,
    macroPlaces: Object.fromEntries(
      Object.keys(macros).map((name) => [name, config.place(macroSection(name))]),
    ),
    macrosToTry: Object.keys(macros).filter((name) => isWorthTrying(library, name, macros[name])),
    macrosWithoutParking: isDeepStrictEqual(unparked, macros) ? undefined : unparked,
  };
}
