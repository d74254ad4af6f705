// Looks up what a profile says that a macro does.
import type { Macro, MacroSets, MacroSetting } from '../../profile/macro-schema.js';
import type { Profile } from '../../profile/schema.js';

export type SettingChanges = Partial<Record<MacroSetting, number | 'unknown'>>;

/** Compensation would overrule these, or depends on them, so moves stay as sliced while one is unknown. */
export const PACE_SETTINGS: readonly MacroSetting[] = [
  'max_velocity',
  'max_accel',
  'square_corner_velocity',
  'speed_factor',
  'extrude_factor',
];

/** The limit commands of slicers: the letters that bear on X and Y, and the least value that is in use. */
export const TRIED_COMMANDS: ReadonlyMap<string, { letters: string; least: number }> = new Map([
  ['M201', { letters: 'XY', least: 100 }],
  ['M203', { letters: 'XY', least: 10 }],
  ['M204', { letters: 'SPT', least: 100 }],
  ['M205', { letters: 'XY', least: 1 }],
]);

/** The names of start macros. A profile lists each that was read, so that one which was not can be told. */
export const START_MACRO = /START|BEGIN/;

/** Stands for a macro's name where `at_startup` is the cause. */
export const STARTUP = 'A delayed_gcode';

export const unknownSettings = (sets: MacroSets | SettingChanges = {}): string[] =>
  Object.entries(sets).flatMap(([name, value]) => (value === 'unknown' ? name : []));

export const hidesPace = (sets: MacroSets | SettingChanges = {}): boolean =>
  PACE_SETTINGS.some((setting) => sets[setting] === 'unknown');

/** By name in upper case. What the owner wrote outranks what was read from the config. */
export function knownMacros(profile: Profile): ReadonlyMap<string, Macro> {
  const entries: [string, Macro][] = [
    ...Object.entries(profile.config_macros ?? {}),
    ...(profile.harmless_macros ?? []).map((name): [string, Macro] => [name, { motion: 'none' }]),
    ...Object.entries(profile.macros ?? {}),
  ];
  return new Map(entries.map(([name, macro]) => [name.toUpperCase(), macro]));
}

/** What applies to one call of the macro named `command`. */
export function setsOfCall(
  command: string,
  { sets, calls }: Pick<Macro, 'sets' | 'calls'>,
  parameter: (name: string) => number | undefined,
): MacroSets | undefined {
  if (!calls) return sets;
  const letters = [...(TRIED_COMMANDS.get(command)?.letters ?? '')];
  return calls[letters.filter((letter) => parameter(letter) !== undefined).join('')] ?? sets;
}

/** What one call leaves changed. `parameter` gives the call's value for a name in upper case. */
export function settingsAfter(
  sets: MacroSets | undefined,
  parameter: (name: string) => number | undefined = () => undefined,
): SettingChanges {
  const givenOf = (names: string[] = []): number[] =>
    names.flatMap((name) => parameter(name.toUpperCase()) ?? []);
  const changes: SettingChanges = {};
  for (const [setting, value] of Object.entries(sets ?? {})) {
    const key = setting as MacroSetting;
    if (typeof value !== 'object') changes[key] = value;
    else {
      const others = givenOf(value.least_of);
      const [given] = [...givenOf(value.from), ...(others.length ? [Math.min(...others)] : [])];
      const result =
        given === undefined
          ? value.otherwise
          : Math.min(given * (value.times ?? 1), value.at_most ?? Infinity);
      if (result !== undefined) changes[key] = Number.isNaN(result) ? 'unknown' : result;
    }
  }
  return changes;
}
