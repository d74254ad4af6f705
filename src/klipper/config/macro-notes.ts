// Tells the owner what was read from the printer's macros.
import { BUILTIN_MOTION } from '../macros/builtins.js';
import { setsOfCall, unknownSettings } from '../../core/model/macros.js';
import type { PrinterSections, PrinterSettings } from './printer-config.js';

const MOST_NAMED = 6;

/** A message about a list, if there is anything in it. */
export function about(items: readonly string[], message: (list: string) => string): string[] {
  const more = items.length - MOST_NAMED;
  const list = more > 1 ? `${items.slice(0, MOST_NAMED).join(', ')} and ${more} more` : items.join(', ');
  return items.length ? [message(list)] : [];
}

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
  const unclear = macros
    .filter(([name, macro]) => unknownSettings(setsOfCall(name, macro, () => 1)).length)
    .map(([name]) => name);
  const followed = macros.filter(([name, { sets }]) => sets && !unclear.includes(name)).map(([name]) => name);
  // Slicers put these between moves, often many times in a layer.
  const costly = macros
    .filter(([name, { motion }]) => motion === 'moves' && BUILTIN_MOTION.get(name) === 'none')
    .map(([name]) => name);
  const placed = (name: string): string => (macroPlaces[name] ? `${name} (${macroPlaces[name]})` : name);
  return {
    notes: [
      ...about(harmless, (list) => `Macros that cannot move the head, and so need no stop: ${list}.`),
      ...about(followed, (list) => `Macros whose limits, factors, shaper or advance are followed: ${list}.`),
      ...about(
        unclear.map(placed),
        (list) =>
          `Macros that set a limit, a factor, the shaper or the advance in a way that cannot be worked out: ${list}. ` +
          'Moves that follow an unknown limit or factor stay as sliced. If your files call one, give its values under "macros" in the profile.',
      ),
      ...timelapseNotes(sections, macrosWithoutParking !== undefined),
    ],
    warnings: [
      ...about(
        costly.map(placed),
        (list) =>
          `A macro that may move the head stands in for ${list}, so each use in a file will be a stop. If it cannot move, add it to "harmless_macros" in the profile.`,
      ),
      ...about(
        unknownSettings(sections.at_startup),
        (list) =>
          `A [delayed_gcode] sets ${list} when Klipper starts, in a way that cannot be worked out. ` +
          'Put the numbers under "at_startup" in the profile, and the shaper under "input_shaper".',
      ),
    ],
  };
}
