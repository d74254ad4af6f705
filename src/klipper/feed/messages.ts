// What the [unring] plugin and `unring feed` say to each other, as lines of JSON. Each answer starts with the number
// of its run and a space. plugins/klipper/unring/host.py has the same types.
import type { Settings } from '../../core/gcode/moves.js';
import type { Macro } from '../../profile/macro-schema.js';
import type { Profile } from '../../profile/schema.js';

/** What the plugin compares with the live printer after each line. Null matches anything. The factors are in percent. */
export const expectedSettings = ({
  limits,
  advance,
  ...settings
}: Settings): Record<string, number | boolean | null> => ({
  max_velocity: limits.velocity,
  max_accel: limits.accel,
  square_corner_velocity: limits.squareCornerVelocity,
  minimum_cruise_ratio: limits.minimumCruiseRatio,
  max_accel_to_decel: limits.accelToDecel,
  speed_factor: 100 * settings.speedFactor,
  extrude_factor: 100 * settings.flowFactor,
  pressure_advance: advance.seconds ?? null,
  pressure_advance_smooth_time: advance.smoothSeconds ?? null,
  absolute_coordinates: settings.absolute,
  absolute_extrude: !settings.relativeExtrusion,
  origin_x: settings.originX,
  origin_y: settings.originY,
  // The printer has no such settings. The plugin hands them back when it starts the next run.
  is_velocity_capped: (limits.macroCap?.velocity ?? Infinity) < Infinity,
  is_accel_capped: (limits.macroCap?.accel ?? Infinity) < Infinity,
});

export interface LiveSettings {
  max_velocity: number;
  max_accel: number;
  square_corner_velocity: number;
  /** A firmware has one of these two. */
  minimum_cruise_ratio?: number;
  max_accel_to_decel?: number;
  speed_factor: number;
  extrude_factor: number;
  pressure_advance: number | null;
  pressure_advance_smooth_time: number | null;
  absolute_coordinates: boolean;
  absolute_extrude: boolean;
  origin_x: number;
  origin_y: number;
  /** The lines that would select the toolhead which is printing. */
  toolhead: string;
  mode: 'sharper' | 'faster';
  filament: string;
}

/** Klipper keeps the plugin that it loaded, while an update replaces this side at once. */
export const PROTOCOL = 1;

export interface Configuration {
  protocol: number;
  /** Those of printer.cfg that bear on motion, with the defaults filled in. */
  sections: unknown;
  version?: string;
  fileSize: number;
}

/** A line that did not do what the last run had guessed. */
export interface Surprise {
  text: string;
  motion: Macro['motion'];
  sets: Partial<LiveSettings>;
}

/** The printer at rest, with the file run up to `byte`. */
export interface RunStart {
  byte: number;
  /** X, Y, Z and E, in the file's coordinates. */
  position: number[];
  isHomed: boolean;
  feed: number;
  /** 0, 1 or 2, for G17, G18 or G19. */
  arcPlane: number;
  shaper: NonNullable<Profile['input_shaper']>;
  settings: LiveSettings;
  /** What the last run expected here, if there was one. */
  expected: Partial<LiveSettings> & { is_velocity_capped?: boolean; is_accel_capped?: boolean };
  surprise: Surprise | null;
}

/** The first is `open`. A run ends the one before it, and one with no start asks for the gain. */
export type Request = { open: Configuration } | { run: number; start?: RunStart };

/** Pressure advance and its smooth time. Null is the owner's. */
export type AdvanceInForce = [seconds: number | null, smoothSeconds: number | null];

/** In the file's coordinates, with null for an axis that stays. The speed is in mm/s, after the speed factor. */
export type FedMove = [x: number | null, y: number | null, z: number | null, filament: number, speed: number];

export interface MoveRun {
  /** In the order of LIMIT_NAMES. Without them, the printer's own hold. */
  limits?: number[];
  isCompensated: boolean;
  advance: AdvanceInForce;
  moves: FedMove[];
}

/** A line of the file that Klipper is to run as it is written. */
export interface FedLine {
  text: string;
  /** The byte after it. */
  end: number;
  /** Whether it must find the head on the sliced path, and the owner's shaper on. */
  isForeign: boolean;
  /** What it is taken to do to the head. Null until that has been seen. */
  motion: Macro['motion'] | null;
  limits?: number[];
  advance: AdvanceInForce;
  /** The settings that it is taken to change. */
  expected: ReturnType<typeof expectedSettings>;
}

/** Moves that end at a boundary between two of the file's lines, so the print can go on as sliced after any block. */
export interface Block {
  runs: MoveRun[];
  /** That boundary. */
  byte: number;
  /** From the last move's end to the sliced print there, and how much of that filament belongs on the way. */
  rest: [dx: number, dy: number, dz: number, filament: number, filamentOnWay: number];
  /** The file's F word there. */
  feed: number;
  isBeforeTravel: boolean;
  /** The line at the boundary, if it is run next. */
  line?: FedLine;
  isLast?: true;
  /** On a run's first block: what to tell the owner. */
  doing?: string;
}

/** A refusal ends the sentence "Printing as sliced, because". */
export type Answer = Block | { refusal: string } | { gain: string };
