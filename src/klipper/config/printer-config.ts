// A printer's settings as a profile holds them, from printer.cfg or from the running Klipper.
import { UnringError } from '../../core/errors.js';
import { advanceOf, meltOf } from './advance.js';
import { readConfigFiles } from './files.js';
import { detectFirmware, type Firmware, type RunningFirmware } from './firmware.js';
import { type MacroFindings, readMacros, MOTION_COMMAND } from './macros.js';
import { type SweepHints, sweepHints } from './sweep.js';
import type { ConfigSections } from './syntax.js';
import { parkingInMoonrakerConf } from './timelapse.js';
import { ConfigValues } from './values.js';
import { parseProfile } from '../../profile/load.js';
import type { Profile, ProfileDocument } from '../../profile/schema.js';
import { toSignificantDigits } from '../../core/math/numbers.js';
import { isOurs, macroSection } from '../macros/library.js';

/** All of a profile that is not measured. */
export type PrinterSections = Pick<
  ProfileDocument,
  | 'firmware'
  | 'printer'
  | 'extruder'
  | 'firmware_retraction'
  | 'gcode_arcs'
  | 'input_shaper'
  | 'stepper_x'
  | 'stepper_y'
  | 'bed_mesh'
  | 'other_toolheads'
  | 'harmless_macros'
  | 'macros'
  | 'config_macros'
  | 'at_startup'
  | 'timelapse_parks'
>;

export interface PrinterSettings extends Omit<MacroFindings, 'sections'> {
  /** A section that the printer lacks is left out. */
  sections: PrinterSections;
  sweep: SweepHints;
  warnings: string[];
  /** The paths that were read, which no output may replace. */
  files: string[];
  /** No included file is missing. */
  isComplete: boolean;
}

type Origin = Pick<PrinterSettings, 'warnings' | 'files' | 'isComplete'> & {
  running?: RunningFirmware;
  timelapseParks?: boolean;
};

const PRINTER_OPTIONS = [
  'square_corner_velocity',
  'minimum_cruise_ratio',
  'max_z_velocity',
  'max_z_accel',
] as const;

const AXIS_LIMITS = ['max_x_velocity', 'max_y_velocity', 'max_x_accel', 'max_y_accel'] as const;

/** The sections whose numbers go into a profile as they are. */
const COPIED_OPTIONS = {
  extruder: [
    'nozzle_diameter',
    'filament_diameter',
    'max_extrude_cross_section',
    'max_extrude_only_distance',
    'max_extrude_only_velocity',
    'max_extrude_only_accel',
    'instantaneous_corner_velocity',
  ],
  firmware_retraction: ['retract_length', 'retract_speed', 'unretract_extra_length', 'unretract_speed'],
  gcode_arcs: ['resolution'],
};

function printerSection(config: ConfigValues, { cruise }: Firmware): PrinterSections['printer'] {
  const missing = (option: string): never =>
    config.fail('printer', option, 'is missing. Add it, or supply the included file that sets it');
  const section: PrinterSections['printer'] = {
    kinematics: config.text('printer', 'kinematics')?.toLowerCase() ?? missing('kinematics'),
    max_velocity: config.number('printer', 'max_velocity') ?? missing('max_velocity'),
    max_accel: config.number('printer', 'max_accel') ?? missing('max_accel'),
    ...config.numbers('printer', PRINTER_OPTIONS),
  };
  if (section.kinematics.startsWith('limited_')) {
    Object.assign(section, config.numbers('printer', AXIS_LIMITS));
    if (config.boolean('printer', 'scale_xy_accel')) section.scale_xy_accel = true;
  }
  const accelToDecel =
    config.number('printer', 'max_accel_to_decel') ??
    (cruise === 'accel_to_decel' ? section.max_accel / 2 : undefined);
  if (accelToDecel !== undefined && section.minimum_cruise_ratio === undefined) {
    // Firmware that takes both derives the ratio in this way, and then forgets the figure.
    section.minimum_cruise_ratio = Math.max(0, 1 - accelToDecel / section.max_accel);
    if (cruise !== 'both') section.max_accel_to_decel = accelToDecel;
  }
  return section;
}

/** Spelt out for each axis, with only the frequency that its type of shaper uses. */
function shaperOptions(config: ConfigValues, axis: string): PrinterSections['input_shaper'] {
  const written =
    config.text('input_shaper', `shaper_type_${axis}`) ?? config.text('input_shaper', 'shaper_type') ?? 'mzv';
  // Arguments, as in "mzv(5, 0.6)", stay as they are on the printer: only frequencies are ever switched.
  const type = written.split('(')[0].trim().toLowerCase();
  const options = type.startsWith('smooth')
    ? [`smoother_freq_${axis}`]
    : [`shaper_freq_${axis}`, `damping_ratio_${axis}`];
  return { [`shaper_type_${axis}`]: type, ...config.numbers('input_shaper', options) };
}

function travelRange(config: ConfigValues, axis: string): PrinterSections['stepper_x'] {
  // generic_cartesian keeps the range with a carriage.
  const carriage = [...config.sections].find(
    ([name, options]) => name.startsWith('carriage ') && (options.get('axis') ?? name.split(' ')[1]) === axis,
  );
  const section = carriage?.[0] ?? `stepper_${axis}`;
  const { position_min = 0, position_max } = config.numbers(section, ['position_min', 'position_max']);
  return position_max === undefined ? undefined : { position_min, position_max };
}

function printerSettings(config: ConfigValues, origin: Origin): PrinterSettings {
  if (!config.sections.has('printer')) {
    throw new UnringError(
      `${config.source} has no [printer] section. Name the main printer.cfg, with the files that it includes beside it.`,
    );
  }
  const firmware = detectFirmware(config, origin.running);
  const sections: PrinterSections = { firmware, printer: printerSection(config, firmware) };
  for (const [name, options] of Object.entries(COPIED_OPTIONS)) {
    if (config.sections.has(name)) Object.assign(sections, { [name]: config.numbers(name, options) });
  }
  const melt = meltOf(config, 'extruder');
  if (sections.extruder) Object.assign(sections.extruder, advanceOf(config, 'extruder'), melt && { melt });
  if (config.sections.has('input_shaper'))
    sections.input_shaper = { ...shaperOptions(config, 'x'), ...shaperOptions(config, 'y') };
  for (const axis of ['x', 'y'] as const) {
    const range = travelRange(config, axis);
    if (range) sections[`stepper_${axis}`] = range;
  }
  const mesh = bedMesh(config);
  if (mesh) sections.bed_mesh = mesh;
  // A value out of range is reported now, against the config, not later against the profile.
  const checked = (): Profile =>
    parseProfile({ version: 1, ...sections, axes: { x: { modes: [] }, y: { modes: [] } } }, config.source);
  const { sections: fromMacros, ...macroFindings } = readMacros(config, checked(), origin.timelapseParks);
  Object.assign(sections, fromMacros);
  checked();
  const { files, isComplete } = origin;
  // A missing file may hold a second toolhead, along with the macros that select it.
  if (!isComplete && !sections.other_toolheads?.length && !config.sections.has('gcode_macro t0'))
    delete sections.other_toolheads;
  const warnings = [...origin.warnings, ...configWarnings(config, sections.printer.kinematics)];
  return { sections, sweep: sweepHints(config), warnings, files, isComplete, ...macroFindings };
}

/** Reads a printer.cfg with all that it includes. */
export function readPrinterConfig(path: string): PrinterSettings {
  const { sections, places, ...origin } = readConfigFiles(path);
  const parking = parkingInMoonrakerConf(path);
  if (parking) origin.files.push(parking.path);
  return printerSettings(new ConfigValues(sections, path, places), {
    ...origin,
    timelapseParks: parking?.parks,
  });
}

/** The same from the `settings` of Klipper's `configfile` status, which has the defaults filled in. */
export function printerSettingsFromStatus(
  settings: unknown,
  { timelapseParks, ...running }: RunningFirmware & Pick<Origin, 'timelapseParks'> = {},
): PrinterSettings {
  const entries = (value: unknown): [string, unknown][] =>
    Object.entries(value ?? {}).filter(([, item]) => item !== null);
  const sections: ConfigSections = new Map();
  for (const [name, options] of entries(settings))
    sections.set(name, new Map(entries(options).map(([option, value]) => [option, String(value)])));
  return printerSettings(new ConfigValues(sections, "The printer's config"), {
    warnings: [],
    files: [],
    isComplete: true,
    running,
    timelapseParks,
  });
}

// What a printer's config says about its bed mesh.

/** Along X or Y, in mm per mm. Undefined for a mesh that is not whole. */
function steepestSlope(config: ConfigValues, section: string): number | undefined {
  const number = (option: string): number => Number(config.text(section, option));
  const heights = (config.text(section, 'points') ?? '')
    .split(/[\s,]+/)
    .filter(Boolean)
    .map(Number);
  const [columns, rows] = [number('x_count'), number('y_count')];
  const xStep = (number('max_x') - number('min_x')) / (columns - 1);
  const yStep = (number('max_y') - number('min_y')) / (rows - 1);
  if (heights.length !== columns * rows || !(xStep > 0 && yStep > 0)) return undefined;
  const steepest = heights.reduce((most, height, i) => {
    const alongX = i % columns ? Math.abs(height - heights[i - 1]) / xStep : 0;
    const alongY = i >= columns ? Math.abs(height - heights[i - columns]) / yStep : 0;
    return Math.max(most, alongX, alongY);
  }, 0);
  return Number.isFinite(steepest) ? steepest : undefined;
}

export function bedMesh(config: ConfigValues): ProfileDocument['bed_mesh'] {
  if (!config.sections.has('bed_mesh')) return undefined;
  const saved = config.named('bed_mesh').map((name) => steepestSlope(config, `bed_mesh ${name}`) ?? 0);
  const slope = saved.reduce((most, each) => Math.max(most, each), 0);
  const { fade_start: start = 1, fade_end: end = 0 } = config.numbers('bed_mesh', ['fade_start', 'fade_end']);
  // A mesh of zeros is a maker's placeholder, and says nothing of the bed.
  return {
    ...(slope && { max_slope: toSignificantDigits(slope, 3) }),
    ...(end > Math.max(start, 0) && { fade_end: end }),
  };
}

// What in a printer's config keeps Unring from predicting its motion.

/** A section, perhaps one of its options, and what is wrong there. */
type Finding = [section: string, option: string | undefined, message: string];

const SUPPORTED_KINEMATICS = /^(limited_)?(cartesian|corexy|corexz)$/;

function kinematicsMessage(kinematics: string): string {
  if (/^(hybrid_core(xy|xz)|generic_cartesian)$/.test(kinematics))
    return `Unring treats ${kinematics} kinematics as cartesian. Tuning and processing work, but are untested on it.`;
  return (
    `Unring is made for cartesian, CoreXY and CoreXZ printers. With ${kinematics} kinematics, tuning and ` +
    'processing run, but the model holds only near the point where it was measured, "motors" limits the ' +
    "nozzle and not each motor, and the bed's edge is not checked."
  );
}

const redefinedMessage = (name: string): string =>
  `A macro redefines ${name}. Processed files rely on Klipper's own meaning and timing: ` +
  'remove the macro, or check that it passes every parameter on unchanged.';

function configWarnings(config: ConfigValues, kinematics: string): string[] {
  const findings: Finding[] = [];
  if (!SUPPORTED_KINEMATICS.test(kinematics))
    findings.push(['printer', 'kinematics', kinematicsMessage(kinematics)]);
  for (const name of config.named('gcode_macro')) {
    const [command, section] = [name.toUpperCase(), macroSection(name)];
    if (MOTION_COMMAND.test(command) && !isOurs(config, section))
      findings.push([section, undefined, redefinedMessage(command)]);
  }
  if (config.number('firmware_retraction', 'z_hop_height')) {
    const message =
      "[firmware_retraction] has a z_hop_height, whose moves Unring cannot see. Use the slicer's Z hop instead.";
    findings.push(['firmware_retraction', 'z_hop_height', message]);
  }
  return findings.map(([section, option, message]) => {
    const place = config.place(section, option);
    return place ? `${place}: ${message}` : message;
  });
}
