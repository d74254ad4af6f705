// Which of Unring's macros a printer has, and what stands in for them where it has none.
import { formatNumber } from '../core/gcode/format-number.js';
import { LIMIT_NAMES } from '../core/gcode/limits.js';
import type { Profile } from '../profile/schema.js';
import { SHAPER_FREQUENCY_KEYS } from '../core/model/own-shaper.js';
import { JOB_MACRO } from './connect.js';
import { speedOverrideWarner } from './live-settings.js';
import type { PrinterSocket } from './socket.js';
import { onConsoleLine, queryStatus, readConfigSettings, type Status } from './status.js';

/** Lets the next processed file past the opening macro's check. */
export const FORCE_MACRO = 'UNRING_FORCE';

const NOTICE = /^\/\/ Unring notice: (.*)/;

const LIMIT_WORDS = Object.fromEntries(LIMIT_NAMES.map(({ option, parameter }) => [option, parameter]));
const SHAPER_WORDS = Object.fromEntries(SHAPER_FREQUENCY_KEYS.map((key) => [key, key.toUpperCase()]));
const SMOOTH_TIME_WORD = { pressure_advance_smooth_time: 'SMOOTH_TIME' };

/** Old ones put the limits and the shaper back, but do not check a file or look after a pause or an override. */
export type MacroEdition = 'none' | 'old' | 'current';

export function macroEdition(objects: readonly string[]): MacroEdition {
  if (objects.includes(`gcode_macro ${FORCE_MACRO}`)) return 'current';
  return objects.includes(JOB_MACRO) ? 'old' : 'none';
}

export const MACRO_WARNINGS: Partial<Record<MacroEdition, string>> = {
  none:
    "The printer lacks Unring's macros, so a pause keeps this print's limits, and so does a cancel once Unring no " +
    'longer follows the print: restart Klipper then. "unring setup" installs them.',
  old: `The printer has an older Unring's macros, so a pause keeps this print's limits. "unring setup" updates them.`,
};

/** Without current macros a pause parks at the print's acceleration, which must then suit the heavier axis too. */
export function safeInPauses(profile: Profile, edition: MacroEdition): Profile {
  const {
    max_accel: most = Infinity,
    max_x_accel: x = Infinity,
    max_y_accel: y = Infinity,
  } = profile.motors ?? {};
  if (edition === 'current' || x === y) return profile;
  return { ...profile, motors: { ...profile.motors, max_accel: Math.min(most, x, y) } };
}

/** Passes on what the macros do about an override. Returns a function that must see each status. */
export function hearOfOverrides(
  socket: PrinterSocket,
  edition: MacroEdition,
  onWarning?: (message: string) => void,
): (status: Status) => void {
  if (edition !== 'current') {
    const warnOfOverride = speedOverrideWarner(onWarning);
    return (status) => status.unring?.state !== 'compensating' && warnOfOverride(status);
  }
  onConsoleLine(socket, (line) => {
    const text = NOTICE.exec(line)?.[1];
    if (text) onWarning?.(socket.printer.quote(text[0].toUpperCase() + text.slice(1)));
  });
  return () => {};
}

/**
 * After a job was cut short, puts back from printer.cfg whatever these macros do not: with none, the limits, the
 * shaper and pressure advance, and with old ones the last. A file that is under way has set its own.
 */
export async function restoreWhatMacrosDoNot(socket: PrinterSocket, edition: MacroEdition): Promise<void> {
  if (edition === 'current') return;
  const [config, status] = await Promise.all([
    readConfigSettings(socket),
    queryStatus(socket, { print_stats: ['state'], extruder: ['pressure_advance'] }),
  ]);
  if (['printing', 'paused'].includes(String(status.print_stats?.state))) return;
  const line = (command: string, section: string, words: Record<string, string>): string[] => {
    const given = Object.entries(words).flatMap(([option, word]) => {
      const value = config[section]?.[option];
      return typeof value === 'number' ? `${word}=${formatNumber(value, 6)}` : [];
    });
    return given.length ? [[command, ...given].join(' ')] : [];
  };
  const hasOwnAdvance = status.extruder?.pressure_advance === config.extruder?.pressure_advance;
  const advanceWords = hasOwnAdvance
    ? SMOOTH_TIME_WORD
    : { pressure_advance: 'ADVANCE', ...SMOOTH_TIME_WORD };
  const lines = line('SET_PRESSURE_ADVANCE EXTRUDER=extruder', 'extruder', advanceWords);
  if (edition === 'none')
    lines.push(
      ...line('SET_VELOCITY_LIMIT', 'printer', LIMIT_WORDS),
      ...line('SET_INPUT_SHAPER', 'input_shaper', SHAPER_WORDS),
    );
  await socket.runGcode(lines.join('\n'));
}
