// Decides, before anything moves, whether the running printer is the one that a job was made for.
import { z } from 'zod';
import { UnringError } from '../core/errors.js';
import { requirePrintable } from '../core/model/do-not-print.js';
import { knownMacros } from '../core/model/macros.js';
import type { PrinterSections } from '../klipper/config/printer-config.js';
import type { Profile } from '../profile/schema.js';
import { SHAPER_FREQUENCY_KEYS, type ShaperFrequencies } from '../core/model/own-shaper.js';
import { type Stamp, stampOf } from '../core/model/stamp.js';
import { staleness } from '../klipper/stamp.js';
import { checkLiveSettings } from './live-settings.js';
import { readPrinterSettings } from './printer-settings.js';
import { PrinterError } from './printer.js';
import type { PrinterSocket } from './socket.js';
import { readConfigSettings } from './status.js';
import { advanceStopsHead, obeysAccelToDecel } from '../core/model/firmware.js';
import type { Firmware } from '../klipper/config/firmware.js';

const TIMELAPSE_PARKS = 'the timelapse now parks the head';

const configuredLimits = z.object({
  kinematics: z.string(),
  max_velocity: z.number(),
  max_accel: z.number(),
});

/** The job is for another printer, or for this one as it was. `force` runs it all the same. */
export class StaleError extends PrinterError {
  override name = 'StaleError';

  constructor(
    address: string,
    /** What has changed, with no word on how to override it. */
    readonly difference: string,
  ) {
    super(address, `${difference} --force prints all the same.`);
  }
}

export interface JobCheck {
  profile: Profile;
  /** The stamp of an input that was processed before. Otherwise the profile's own counts. */
  fileStamp?: Stamp;
  force?: boolean;
  onWarning?: (message: string) => void;
}

/** Throws a StaleError or warns, and resolves with the live shaper's frequencies. */
export async function vetPrinter(socket: PrinterSocket, check: JobCheck): Promise<ShaperFrequencies> {
  const { profile, fileStamp, force, onWarning } = check;
  requirePrintable(profile);
  const lesser: string[] = [];
  const [shaper, config, sections] = await Promise.all([
    checkLiveSettings(socket, profile, (message) => lesser.push(message)),
    readConfigSettings(socket),
    readSections(socket),
  ]);
  const limits = configuredLimits.safeParse(config.printer).data;
  if (!limits) throw socket.printer.notMoonraker();
  const made = fileStamp ?? stampOf(profile);
  const input_shaper = shaperToCompare(config.input_shaper, shaper, made, profile);
  const reasons = staleness(made, stampOf({ printer: limits, input_shaper }));
  if (!reasons.length && profile.timelapse_parks === false && sections?.timelapse_parks)
    reasons.push(TIMELAPSE_PARKS);
  if (reasons.length) {
    const message = describeStaleness(socket.printer.quote(reasons.join(', and ')), Boolean(fileStamp));
    // A file from an older Unring names nothing but its shaper, and prints as it always did.
    if (force || !made.kinematics) onWarning?.(message);
    else throw new StaleError(socket.printer.address, message);
  } else if (!fileStamp) lesser.forEach((message) => onWarning?.(message));
  const firmware = sections?.firmware && describeFirmwareChange(profile, sections.firmware);
  if (firmware) onWarning?.(firmware);
  return shaper;
}

/** A config that cannot be understood has been warned of by then. */
async function readSections(socket: PrinterSocket): Promise<PrinterSections | undefined> {
  try {
    return (await readPrinterSettings(socket)).sections;
  } catch (error) {
    if (error instanceof PrinterError || !(error instanceof UnringError)) throw error;
    return undefined;
  }
}

/** The config's shaper shows a recalibration. Where the config gives none, the live one is all there is. */
function shaperToCompare(
  configured: Profile['input_shaper'] = {},
  live: ShaperFrequencies,
  made: Stamp,
  profile: Profile,
): Profile['input_shaper'] {
  const setsShaper = (sets?: object): boolean => SHAPER_FREQUENCY_KEYS.some((key) => sets && key in sets);
  if (!made.shaper_by_macro && SHAPER_FREQUENCY_KEYS.some((key) => configured[key])) return configured;
  // What a print's own macros left behind says nothing.
  if ([...knownMacros(profile).values()].some(({ sets }) => setsShaper(sets))) return {};
  return {
    shaper_type_x: made.shaper_type_x ?? configured.shaper_type_x,
    shaper_type_y: made.shaper_type_y ?? configured.shaper_type_y,
    ...Object.fromEntries(Object.entries(live).map(([key, hertz]) => [key.toLowerCase(), hertz])),
  };
}

function describeStaleness(reasons: string, isFile: boolean): string {
  return isFile
    ? `The file was not made for this printer as it is now: ${reasons}. Print the sliced file instead, with a profile that is.`
    : `The profile is not for this printer as it is now: ${reasons}. ${UPDATE_PROFILE}.`;
}

// Says whether the running firmware behaves otherwise than the one that a profile is for.

const UPDATE_PROFILE = 'Update the profile with UNRING_CALIBRATE or "unring tune --printer"';

/** Before this many commits after v0.10.0, Klipper stopped the head at every SET_VELOCITY_LIMIT. */
const FIRST_SUPPORTED_COMMIT = 218;

function isTooOld({ name, version = '' }: Firmware): boolean {
  const [, minor, commits] = (/^v0\.(\d+)\.\d+-(\d+)-g/.exec(version) ?? []).map(Number);
  return name === 'klipper' && (minor < 10 || (minor === 10 && commits < FIRST_SUPPORTED_COMMIT));
}

function changeIn(profile: Profile, live: Firmware): string | undefined {
  const { name, extruder_smoothing: smoothing = 'triangle' } = profile.firmware ?? {};
  if (live.advance_stops_head && advanceStopsHead(profile) === false)
    return 'stops the head at each SET_PRESSURE_ADVANCE';
  if (live.extruder_smoothing && live.extruder_smoothing !== smoothing)
    return 'smooths the extruder differently';
  if (live.cruise && (live.cruise === 'accel_to_decel') !== obeysAccelToDecel(profile))
    return 'plans short moves differently';
  return name && live.name && name !== live.name ? 'is another kind of firmware' : undefined;
}

/** A new version that behaves as the old one did is not worth a word. */
export function describeFirmwareChange(profile: Profile, live: Firmware): string | undefined {
  const running = [live.name ?? 'a firmware', live.version].filter(Boolean).join(' ');
  if (isTooOld(live))
    return `The printer runs ${running}, which stops the head at each change of limits. Update it to v0.11.0 or later.`;
  const change = changeIn(profile, live);
  const expected = profile.firmware?.version ?? profile.firmware?.name ?? 'current Klipper';
  return (
    change &&
    `The profile is for ${expected}, but the printer runs ${running}, which ${change}. ${UPDATE_PROFILE}.`
  );
}
