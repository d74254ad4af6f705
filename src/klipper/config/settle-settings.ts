// Joins a printer's freshly read settings with what its owner wrote or answered in an earlier profile.
import { isDeepStrictEqual } from 'node:util';
import { describeFirmware, type Firmware } from './firmware.js';
import { about, describeMacros } from './macro-notes.js';
import { MACRO_SETTINGS } from '../../profile/macro-schema.js';
import type { PrinterSections, PrinterSettings } from './printer-config.js';
import type { ProfileDocument } from '../../profile/schema.js';
import { SHAPER_FREQUENCY_KEYS } from '../../core/model/own-shaper.js';

type Earlier = Partial<ProfileDocument>;
type Ask = (question: string) => Promise<boolean>;

const COMPARED = ['printer', 'extruder', 'input_shaper', 'stepper_x', 'stepper_y'] as const;
/** Every printer has these, so a config that lacks one only failed to show it. */
const ALWAYS_THERE = ['extruder', 'stepper_x', 'stepper_y'] as const;
const OPTIONAL = ['firmware_retraction', 'gcode_arcs', 'input_shaper', 'bed_mesh', 'at_startup'] as const;

/** What the running printer or the owner said before still holds, unless the config contradicts it. */
function settleFirmware(sections: PrinterSections, earlier: Firmware = {}, givesRatio: boolean): void {
  const { firmware: found = {}, printer } = sections;
  const isAnother =
    (found.name && earlier.name && found.name !== earlier.name) ||
    (found.version && earlier.version && found.version !== earlier.version) ||
    (earlier.cruise === 'accel_to_decel' && givesRatio) ||
    (earlier.cruise === 'ratio' && printer.max_accel_to_decel);
  if (isAnother) return;
  const firmware = (sections.firmware = found.version ? { ...earlier, ...found } : { ...found, ...earlier });
  if (found.extruder_smoothing === 'other') firmware.extruder_smoothing = 'other';
  if (firmware.cruise === 'accel_to_decel') printer.max_accel_to_decel ??= printer.max_accel / 2;
  else if (firmware.cruise) delete printer.max_accel_to_decel;
}

const hasFrequency = (shaper: Earlier['input_shaper']): boolean =>
  SHAPER_FREQUENCY_KEYS.some((key) => shaper?.[key]);

/** Where the config leaves the shaper to a macro or to a missing file, the owner's figures are the only ones. */
function settleShaper(sections: PrinterSections, earlier: Earlier, isComplete: boolean): void {
  const sets = [
    sections.at_startup,
    ...Object.values(sections.config_macros ?? {}).map((macro) => macro.sets),
  ];
  const isSetElsewhere = !isComplete || sets.some((each) => SHAPER_FREQUENCY_KEYS.some((key) => each?.[key]));
  if (!isSetElsewhere || hasFrequency(sections.input_shaper) || !hasFrequency(earlier.input_shaper)) return;
  sections.input_shaper = earlier.input_shaper;
  for (const key of SHAPER_FREQUENCY_KEYS) delete sections.at_startup?.[key];
}

/** Melts are measured by the owner, so a config without one does not take them away. */
function settleMelts({ extruder }: PrinterSections, { melt, melts }: Earlier['extruder'] = {}): void {
  if (extruder && melt) extruder.melt ??= melt;
  if (extruder && melts) extruder.melts = melts;
}

/** A number that the owner gave for what could not be worked out. */
function settleStartup(
  { at_startup: found = {} }: PrinterSections,
  earlier: Earlier['at_startup'] = {},
): void {
  for (const setting of MACRO_SETTINGS)
    if (found[setting] === 'unknown') found[setting] = earlier[setting] ?? 'unknown';
}

function settleToolheads(
  found: Earlier['other_toolheads'],
  earlier: Earlier['other_toolheads'],
): typeof found {
  if (!found || !earlier) return found ?? earlier;
  const unmatched = new Set(earlier);
  const toolheads = found.map((toolhead) => {
    const own = [...unmatched].find(
      ({ tools, extruder, carriage }) =>
        (extruder && extruder === toolhead.extruder) ||
        (carriage && carriage === toolhead.carriage) ||
        tools.some((tool) => toolhead.tools.includes(tool.toUpperCase())),
    );
    if (!own) return toolhead;
    unmatched.delete(own);
    const tools = new Set([...toolhead.tools, ...own.tools.map((tool) => tool.toUpperCase())]);
    return { ...own, ...toolhead, tools: [...tools] };
  });
  return [...toolheads, ...unmatched];
}

function describeToolheads({ other_toolheads: toolheads = [] }: PrinterSections): string[] {
  return toolheads.map(({ tools, extruder, carriage, axes }) => {
    const name = tools.join(', ') || extruder || `carriage ${carriage}`;
    return axes
      ? `Another toolhead (${name}) prints with its own model.`
      : `Another toolhead (${name}) has no model, so it prints as sliced, with its own shaper. docs/reference/profile.md says how to give it one.`;
  });
}

function describeAdvance({ extruder, firmware }: PrinterSections): string[] {
  if (extruder?.melt && firmware?.extruder_smoothing === 'other')
    return [
      'The melt is kept in the profile for use on other firmware. This one corrects it itself, so Unring does not.',
    ];
  if (extruder?.pressure_advance === undefined) return [];
  const advance = extruder.pressure_advance || 'none unless a file or a macro sets it';
  return [`Pressure advance: ${advance}, with a smooth time of ${extruder.pressure_advance_smooth_time} s.`];
}

function describeChanges(sections: PrinterSections, earlier: Earlier): string[] {
  const changes = COMPARED.flatMap((name) =>
    Object.entries(earlier[name] ?? {}).flatMap(([key, was]) => {
      const now = (sections[name] as Record<string, unknown> | undefined)?.[key];
      return was === now || typeof was === 'object' ? [] : `${name}.${key} from ${was} to ${now ?? 'unset'}`;
    }),
  );
  const macros = Object.entries(earlier.config_macros ?? {}).flatMap(([name, was]) =>
    isDeepStrictEqual(was, sections.config_macros?.[name]) ? [] : name,
  );
  return [
    ...about(changes, () => `The config changes ${changes.join(', ')}.`),
    ...about(
      macros,
      (list) => `"config_macros" now says otherwise of ${list}. Entries of your own belong under "macros".`,
    ),
  ];
}

/**
 * The settings to save, with `notes` that say what was found. `ask` puts a yes-or-no question to a person,
 * and must be left out where nobody would answer: "no" is the safe answer to each.
 */
export async function settleSettings(
  settings: PrinterSettings,
  existing?: ProfileDocument,
  ask?: Ask,
): Promise<PrinterSettings & { notes: string[] }> {
  const earlier: Earlier = existing && !existing.example ? existing : {};
  const { isComplete, macrosWithoutParking } = settings;
  const sections = structuredClone(settings.sections);
  for (const name of [...ALWAYS_THERE, ...(isComplete ? [] : OPTIONAL)])
    if (!sections[name] && earlier[name]) Object.assign(sections, { [name]: structuredClone(earlier[name]) });

  const { minimum_cruise_ratio: ratio, max_accel_to_decel: figure } = sections.printer;
  settleFirmware(sections, earlier.firmware, ratio !== undefined && !figure);
  settleMelts(sections, earlier.extruder);
  settleShaper(sections, earlier, isComplete);
  settleStartup(sections, earlier.at_startup);
  sections.other_toolheads = settleToolheads(sections.other_toolheads, earlier.other_toolheads);
  if (macrosWithoutParking) {
    const askIfItParks = async (): Promise<boolean | undefined> =>
      ask && !(await ask('Is "Park Toolhead" switched off in the timelapse settings of Mainsail or Fluidd?'));
    sections.timelapse_parks = earlier.timelapse_parks ?? (await askIfItParks());
    if (sections.timelapse_parks === false) sections.config_macros = macrosWithoutParking;
  }

  const { macros, harmless_macros } = earlier;
  const told = describeMacros({ ...sections, macros, harmless_macros }, settings);
  return {
    ...settings,
    sections: { ...sections, macros, harmless_macros },
    warnings: [...settings.warnings, ...told.warnings],
    notes: [
      describeFirmware(sections),
      ...describeAdvance(sections),
      ...told.notes,
      ...describeToolheads(sections),
      ...describeChanges(sections, earlier),
    ],
  };
}
