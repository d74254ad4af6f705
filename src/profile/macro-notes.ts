// Tells the owner what was read from the printer's macros.
import type { MacroSets } from './macro-schema.js';
import type { PrinterSections, PrinterSettings } from './printer-config.js';

const MOST_NAMED = 6;

function listed(names: readonly string[]): string {
  const more = names.length - MOST_NAMED;
  return more > 1 ? `${names.slice(0, MOST_NAMED).join(', ')} and ${more} more` : names.join(', ');
}

const unknownIn = (sets: MacroSets = {}): string[] =>
  Object.entries(sets).flatMap(([setting, value]) => (value === 'unknown' ? setting : []));

function timelapseNotes({ timelapse_parks: parks }: PrinterSections, isAsked: boolean): string[] {
  if (parks) return ['The timelapse parks the head, so each frame is a stop.'];
  if (parks === false)
    return [
      'The timelapse does not park, so frames need no stop. If you turn parking on, set "timelapse_parks" to true in the profile and tune again.',
    ];
  if (!isAsked) return [];
  return [
    'The config does not say whether the timelapse parks the head, so each frame is a stop. If it does not, ' +
      'add "timelapse_parks": false to the profile and run this again.',
  ];
}

export function describeMacros(
  sections: PrinterSections,
  { macroPlaces, macrosWithoutParking }: PrinterSettings,
): { notes: string[]; warnings: string[] } {
  const own = [...Object.keys(sections.macros ?? {}), ...(sections.harmless_macros ?? [])];
  const overruled = new Set(own.map((name) => name.toUpperCase()));
  // A leading underscore marks a helper, which files do not call.
  const macros = Object.entries(sections.config_macros ?? {}).filter(
    ([name]) => !name.startsWith('_') && !overruled.has(name),
  );
  const harmless = macros.filter(([, { motion, sets }]) => motion === 'none' && !sets).map(([name]) => name);
  const unclear = macros.filter(([, { sets }]) => unknownIn(sets).length).map(([name]) => name);
  const followed = macros.filter(([name, { sets }]) => sets && !unclear.includes(name)).map(([name]) => name);
  const placed = (name: string): string => (macroPlaces[name] ? `${name} (${macroPlaces[name]})` : name);
  const about = (names: string[], message: (list: string) => string): string[] =>
    names.length ? [message(listed(names))] : [];
  return {
    notes: [
      ...about(harmless, (list) => `Macros that cannot move the head, and so need no stop: ${list}.`),
      ...about(followed, (list) => `Macros whose limits, shaper or advance are followed: ${list}.`),
      ...about(
        unclear.map(placed),
        (list) =>
          `Macros that set a limit, the shaper or the advance in a way that cannot be worked out: ${list}. ` +
          'If your files call one, give its values under "macros" in the profile.',
      ),
      ...timelapseNotes(sections, macrosWithoutParking !== undefined),
    ],
    warnings: about(
      unknownIn(sections.at_startup),
      (list) =>
        `A [delayed_gcode] sets ${list} when Klipper starts, in a way that cannot be worked out. ` +
        'Write plain numbers there, or give the shaper\'s frequencies under "input_shaper" in the profile, and tune again.',
    ),
  };
}
