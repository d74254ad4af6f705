// Works out which firmware a config is for, and so how that firmware plans moves and smooths the extruder.
import type { ConfigValues } from './values.js';
import { FIRMWARE_VERSION, type ProfileDocument } from '../../profile/schema.js';

export type Firmware = NonNullable<ProfileDocument['firmware']>;

/** What a running printer says of itself. Its settings then have the defaults filled in. */
export interface RunningFirmware {
  app?: string;
  version?: string;
}

/** Sections that only one maker's fork has. */
const MAKERS: [Firmware['name'], RegExp][] = [
  ['creality', /^(prtouch(_v\d)?|bl24c16f|fan_feedback|custom_macro)$/],
  ['qidi', /^(qdprobe|gcode_macro_break|chamber_fan .*)$/],
  ['sovol', /^(probe_pressure|z_offset_calibration)$/],
];
const KALICO_SECTION = /^(danger_options|telemetry|constants|z_tilt_ng)$/;
const KALICO_OPTION = /^(per_move_pressure_advance|z_hop_height|scale_xy_accel)$/;
const BLEEDING_EDGE_OPTION = /^(smoother_freq_[xy]|enabled_extruders|pressure_advance_(model|time_offset))$/;

/** Klipper's versions as one number: v0.12.0-119 is 12.0119. */
const RATIO_SINCE = 12.0119;
const SMOOTH_ADVANCE_SINCE = 12.0262;
const ONLY_RATIO_SINCE = 13.0192;

const NAMES: Record<NonNullable<Firmware['name']>, string> = {
  klipper: 'Klipper',
  kalico: 'Kalico',
  creality: "Creality's fork of Klipper",
  qidi: "QIDI's fork of Klipper",
  sovol: "Sovol's fork of Klipper",
};

function releaseNumber(version = ''): number | undefined {
  const [, minor, commits = '0'] = /^v0\.(\d+)\.\d+(?:-(\d{1,4})-g|-dirty|$)/.exec(version) ?? [];
  return minor === undefined ? undefined : Number(`${minor}.${commits.padStart(4, '0')}`);
}

function hasOption({ sections }: ConfigValues, pattern: RegExp): boolean {
  return [...sections.values()].some((options) => [...options.keys()].some((option) => pattern.test(option)));
}

function kalico(config: ConfigValues, running?: RunningFirmware): Firmware | undefined {
  const isBleedingEdge = hasOption(config, BLEEDING_EDGE_OPTION);
  const isKalico =
    isBleedingEdge ||
    /kalico|danger/i.test(running?.app ?? '') ||
    [...config.sections.keys()].some((name) => KALICO_SECTION.test(name)) ||
    hasOption(config, KALICO_OPTION) ||
    /^limited_/i.test(config.text('printer', 'kinematics') ?? '');
  if (!isKalico) return undefined;
  return {
    name: 'kalico',
    cruise: config.has('printer', 'max_accel_to_decel') ? undefined : 'ratio',
    advance_stops_head: true,
    // A config need not show that it is for the bleeding-edge branch, but that branch's defaults do.
    extruder_smoothing: isBleedingEdge ? 'other' : running && 'triangle',
  };
}

function klipper(config: ConfigValues, running?: RunningFirmware): Firmware {
  const names = [...config.sections.keys()];
  const maker = MAKERS.find(([, section]) => names.some((name) => section.test(name)))?.[0];
  const release = releaseNumber(running?.version);
  const hasFigure = config.has('printer', 'max_accel_to_decel');
  const hasRatio = config.has('printer', 'minimum_cruise_ratio');
  const known: Firmware = { name: maker ?? (running && 'klipper'), extruder_smoothing: 'triangle' };
  // Owners take Sovol's two modules along to current Klipper, so by themselves they prove nothing.
  const isOld = running
    ? !hasRatio && (release === undefined || maker ? hasFigure : release < RATIO_SINCE)
    : !hasRatio && maker && (hasFigure || maker !== 'sovol');
  if (isOld) return { ...known, cruise: 'accel_to_decel', advance_stops_head: true };
  if (maker === 'sovol') known.name = running && 'klipper';
  // A fork counts its own commits, so its version says little.
  if (release === undefined || known.name !== 'klipper') return known;
  return {
    ...known,
    cruise: release < ONLY_RATIO_SINCE ? 'both' : 'ratio',
    advance_stops_head: release < SMOOTH_ADVANCE_SINCE,
  };
}

/** What cannot be told is left out. */
export function detectFirmware(config: ConfigValues, running?: RunningFirmware): Firmware {
  const { name, ...behaviour } = kalico(config, running) ?? klipper(config, running);
  const version = FIRMWARE_VERSION.exec(running?.version ?? '')?.[0];
  const entries = Object.entries({ name, version, ...behaviour });
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

export function describeFirmware({
  firmware = {},
  printer,
}: Pick<ProfileDocument, 'firmware' | 'printer'>): string {
  const { name, version, cruise, advance_stops_head: stops, extruder_smoothing: smoothing } = firmware;
  const figure = printer.max_accel_to_decel;
  const title = name
    ? [NAMES[name], version].filter(Boolean).join(' ')
    : figure && !cruise
      ? 'taken to be Klipper v0.12 or older, or a fork of it'
      : 'Klipper or a fork of it';
  return [
    `Firmware: ${title}.`,
    figure && `Short moves obey its max_accel_to_decel of ${figure} mm/s².`,
    stops && 'Every SET_PRESSURE_ADVANCE stops the head.',
    smoothing === 'other' && 'It is the bleeding-edge branch, whose extruder Unring does not model.',
    !version &&
      (stops === undefined || !smoothing) &&
      'A config does not give the version; "tune --printer" reads it.',
  ]
    .filter(Boolean)
    .join(' ');
}
