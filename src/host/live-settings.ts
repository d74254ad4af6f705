// Compares the running printer with the profile that a print was computed for.
import { UnringError } from '../core/errors.js';
import { toSignificantDigits } from '../core/math/numbers.js';
import { LIMIT_NAMES } from '../core/gcode/limits.js';
import { parseProfile } from '../profile/load.js';
import { settingsAfter } from '../core/model/macros.js';
import { printerSettingsFromStatus } from '../klipper/config/printer-config.js';
import type { Profile } from '../profile/schema.js';
import { SHAPER_FREQUENCY_KEYS, type ShaperFrequencies } from '../core/model/own-shaper.js';
import { settleLoan } from './loan.js';
import type { PrinterSocket } from './socket.js';
import { captureConsole, queryStatus, readConfigSettings, type Status } from './status.js';

const LIVE_LIMITS = LIMIT_NAMES.map(({ option }) => option);
const COMPARED = [
  'printer',
  'extruder',
  'firmware_retraction',
  'gcode_arcs',
  'stepper_x',
  'stepper_y',
] as const;
const TOLERANCE = 0.001;

type Section = Record<string, unknown>;

/** The shaper has no status object, but reports itself on the console. */
async function readShaperReport(socket: PrinterSocket): Promise<Section> {
  const report = (await captureConsole(socket, 'SET_INPUT_SHAPER')).join(' ');
  return Object.fromEntries(
    [...report.matchAll(/\b(\w+_[xy]):([\w.]+)/g)].map(([, key, text]) => [key, text]),
  );
}

function frequenciesIn(report: Section): ShaperFrequencies {
  const keys = SHAPER_FREQUENCY_KEYS.filter((key) => Number.isFinite(Number(report[key])));
  return Object.fromEntries(keys.map((key) => [key.toUpperCase(), Number(report[key])]));
}

/** The frequencies in force, zeros included. The printer must have an [input_shaper]. */
export async function readLiveShaper(socket: PrinterSocket): Promise<ShaperFrequencies> {
  return frequenciesIn(await readShaperReport(socket));
}

/** The shaper in force, as a profile would give it. */
export async function readLiveShaperSection(socket: PrinterSocket): Promise<Profile['input_shaper']> {
  const entries = Object.entries(await readShaperReport(socket));
  return Object.fromEntries(entries.map(([key, text]) => [key, /_type_/.test(key) ? text : Number(text)]));
}

/** Warns of what differs from the profile, and resolves with the live shaper's frequencies, zeros included. */
export async function checkLiveSettings(
  socket: PrinterSocket,
  profile: Profile,
  onWarning: (message: string) => void = () => {},
): Promise<ShaperFrequencies> {
  await settleLoan(socket, onWarning);
  const [config, status] = await Promise.all([
    readConfigSettings(socket),
    queryStatus(socket, { toolhead: LIVE_LIMITS }),
  ]);
  const shaper = config.input_shaper ? await readShaperReport(socket) : {};
  try {
    const differences = [
      ...sectionDifferences(profile, config, status),
      ...shaperDifferences(profile, shaper),
    ];
    if (differences.length) {
      const list = differences.map((text) => socket.printer.quote(text)).join(', ');
      onWarning(
        `The printer differs from the profile: ${list}. Update the profile, or restart Klipper if a change was temporary.`,
      );
    }
  } catch (error) {
    if (!(error instanceof UnringError)) throw error;
    onWarning(`Cannot compare the printer with the profile. ${socket.printer.quote(error.message)}`);
  }
  return frequenciesIn(shaper);
}

function sectionDifferences(profile: Profile, config: Status, status: Status): string[] {
  const { sections } = printerSettingsFromStatus(config);
  const live = parseProfile({ version: 1, ...sections, axes: { x: { modes: [] }, y: { modes: [] } } });
  // A limit that the config's own macros set at start-up is as expected at that value, or at any if it is not known.
  const atStartup: Section = settingsAfter(profile.at_startup);
  for (const key of LIVE_LIMITS) {
    const value = status.toolhead?.[key];
    const isExpected =
      key in atStartup && (atStartup[key] === 'unknown' || !difference(key, value, atStartup[key]).length);
    (live.printer as Section)[key] = isExpected ? undefined : value;
  }
  return COMPARED.flatMap((name) =>
    Object.entries(profile[name] ?? {}).flatMap(([key, ours]) =>
      difference(
        name.startsWith('stepper') ? `${name} ${key}` : key,
        (live[name] as Section | undefined)?.[key],
        ours,
      ),
    ),
  );
}

function shaperDifferences({ input_shaper: ours }: Profile, live: Section): string[] {
  const frequencies = SHAPER_FREQUENCY_KEYS.flatMap((key) =>
    difference(key, Number(live[key] ?? 0), ours?.[key] ?? 0),
  );
  const types = (['shaper_type_x', 'shaper_type_y'] as const).flatMap((key) =>
    ours ? difference(key, live[key], ours[key] ?? ours.shaper_type ?? 'mzv') : [],
  );
  return [...frequencies, ...types];
}

function difference(name: string, live: unknown, ours: unknown): string[] {
  if (live === undefined || live === null || live === ours) return [];
  if (
    typeof live === 'number' &&
    typeof ours === 'number' &&
    Math.abs(live - ours) <= TOLERANCE * Math.abs(ours)
  )
    return [];
  const show = (value: unknown): unknown =>
    typeof value === 'number' ? toSignificantDigits(value, 5) : value;
  return [`${name} is ${show(live)} (profile: ${show(ours)})`];
}

/** Returns a function that takes each status, and warns whenever the speed override has left 100%. */
export function speedOverrideWarner(onWarning?: (message: string) => void): (status: Status) => void {
  let lastPercent = 100;
  return (status) => {
    const percent = Math.round(Number(status.gcode_move?.speed_factor ?? 1) * 100);
    if (percent !== lastPercent && percent !== 100)
      onWarning?.(
        `The speed override is ${percent}%. Unless the file set it, it defeats compensation. M220 S100 resets it.`,
      );
    lastPercent = percent;
  };
}
