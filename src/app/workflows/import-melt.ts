// Takes a melt that its owner has already tuned, for Kalico's non-linear advance or for OrcaSlicer's adaptive one.
import { fitAdaptiveTable, parseAdaptiveTable } from '../../calibrate/melt/adaptive-advance.js';
import { UnringError, UsageError } from '../../core/errors.js';
import { type Melt, lagSeconds } from '../../core/model/extruder.js';
import { isSameFilament, quoted } from '../../core/model/melt-choice.js';
import { readChunks } from '../../files/read-input.js';
import { filamentsOfFile } from '../../files/read-ahead.js';
import { readPrinterConfig } from '../../klipper/config/printer-config.js';
import { loadProfile } from '../../profile/load.js';
import { type Profile, meltSchema } from '../../profile/schema.js';
import { describeSaved, filamentName, requireStockExtruder, saveMelt } from './melt.js';
import { requireSavable } from './save-to-profile.js';

/** In mm/s of filament: about 1 and 12 mm³/s. */
const [SLOW_FLOW, FAST_FLOW] = [0.4, 5];

function meltOfConfig(path: string): Melt {
  const melt = readPrinterConfig(path).sections.extruder?.melt;
  if (melt) return meltSchema.parse(melt);
  throw new UnringError(
    `${path} has no non-linear pressure advance that Unring can use. Its [extruder] needs a pressure_advance_model of tanh or recipr, a nonlinear_offset of up to 5 and a linearization_velocity of 0.05 to 100.`,
  );
}

/** `wanted` picks among several filaments, and otherwise only renames the one. */
async function meltOfPrint(
  path: string,
  profile: Profile,
  wanted?: string,
): Promise<{ melt: Melt; name?: string }> {
  // This refuses what cannot be read, in the usual words.
  for await (const chunk of readChunks(path)) if (chunk) break;
  const tuned = (await filamentsOfFile(path))
    .map(({ name, type, adaptiveAdvance = '' }) => ({
      name: name ?? type,
      rows: parseAdaptiveTable(adaptiveAdvance),
    }))
    .filter(({ rows }) => rows.length);
  if (!tuned.length)
    throw new UnringError(
      `${path} has no measurements for adaptive pressure advance. Give G-code that OrcaSlicer made with such a filament, or a Kalico config whose name ends in .cfg.`,
    );
  const isOne = tuned.every(({ name }) => name === tuned[0].name);
  const chosen = isOne ? tuned[0] : tuned.find(({ name }) => wanted && isSameFilament(wanted, name));
  if (!chosen)
    throw new UsageError(
      `${path} has measurements for ${quoted(tuned.map(({ name }) => name))}. Choose one with --filament.`,
    );
  return { melt: fitAdaptiveTable(chosen.rows, profile), name: chosen.name };
}

/** Returns what to tell the owner. */
export async function importMelt(profilePath: string, path: string, name?: string): Promise<string[]> {
  const profile = loadProfile(profilePath);
  requireSavable(profilePath);
  requireStockExtruder(profile);
  const wanted = filamentName(name);
  const found = /\.cfg$/i.test(path)
    ? { melt: meltOfConfig(path) }
    : await meltOfPrint(path, profile, wanted);
  const filament = wanted ?? filamentName(found.name);
  await saveMelt(profilePath, filament, found.melt);
  const [slow, fast] = [SLOW_FLOW, FAST_FLOW].map((flow) => lagSeconds(found.melt, flow).toPrecision(2));
  return [
    `This melt needs an advance of ${slow} on slow lines and ${fast} on fast ones.`,
    describeSaved(filament),
  ];
}
