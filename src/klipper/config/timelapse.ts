// Whether moonraker-timelapse parks the head for each frame, which is all that can make its macro move.
import { dirname, join } from 'node:path';
import { UnringError } from '../../core/errors.js';
import { readConfigFiles } from './files.js';
import { ConfigValues } from './values.js';
import { macroSection, type MacroLibrary, variableKey } from '../macros/library.js';
import type { State } from '../macros/printer-status.js';
import { SWITCHED_OFF } from '../macros/values.js';

const MACRO = macroSection('TIMELAPSE_TAKE_FRAME');
/** Moonraker calls this to pass its settings on, so the config's own `park` is only a placeholder. */
const SETUP = macroSection('_SET_TIMELAPSE_SETUP');

/** That call also names Klipper's own pause and resume, whatever they were renamed to. They change no setting. */
const BASE_COMMANDS = new Map([
  ['pause', '?'],
  ['resume', '?'],
]);

/** A `parkhead` in the moonraker.conf beside printer.cfg outranks the web page's setting. */
export function parkingInMoonrakerConf(configPath: string): { path: string; parks: boolean } | undefined {
  const path = join(dirname(configPath), 'moonraker.conf');
  try {
    const parks = new ConfigValues(readConfigFiles(path).sections, path).boolean('timelapse', 'parkhead');
    return parks === undefined ? undefined : { path, parks };
  } catch (error) {
    if (error instanceof UnringError) return undefined;
    throw error;
  }
}

/** Whether Moonraker's setting, and nothing else, decides the parking. */
export function moonrakerSetsParking(library: MacroLibrary): boolean {
  const writers = library.writersOf(MACRO, 'park');
  const switchesIt = ([section, options]: [string, Map<string, string>]): boolean =>
    section !== SETUP && [...options.values()].some((text) => /\bPARK_ENABLE=/i.test(text));
  return (
    library.variables(MACRO).has('park') &&
    writers.length > 0 &&
    writers.every((section) => section === SETUP) &&
    ![...library.config.sections].some(switchesIt)
  );
}

/** The macro's parking variables, where they are known: set by nothing but the config, or turned off by Moonraker. */
export function parkingVariables(library: MacroLibrary, isOff: boolean): State {
  const fixed = [...library.variables(MACRO)].filter(
    ([name]) => name.startsWith('park') && !library.writersOf(MACRO, name).length,
  );
  fixed.push(['macro', BASE_COMMANDS]);
  if (isOff) fixed.push(['park', SWITCHED_OFF]);
  return new Map(fixed.map(([name, value]) => [variableKey(MACRO, name), value]));
}
