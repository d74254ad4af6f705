// What a G-code file comes down to: straight moves, and lines that are passed through.
import { declareLayout } from '../math/layouts.js';
import type { Macro, MacroSetting } from '../../profile/macro-schema.js';
import type { Profile } from '../../profile/schema.js';
import type { ShaperFrequencies } from '../model/own-shaper.js';
import { parseCommand } from './command.js';

/** The planner's limits, as SET_VELOCITY_LIMIT sets them. */
export interface Limits {
  readonly velocity: number;
  readonly accel: number;
  readonly squareCornerVelocity: number;
  /** A firmware obeys one of these two and ignores the other. Both are followed, so that both can be put back. */
  readonly minimumCruiseRatio: number;
  readonly accelToDecel: number;
  /** What a start macro lowered, or Infinity. It holds the command too, whatever the motors can do. */
  readonly macroCap?: { readonly macro: string; readonly velocity: number; readonly accel: number };
}

/** A carriage or toolhead other than the one that the profile's axes describe. */
export interface OtherToolhead {
  readonly name: string;
  /** The profile to compensate it with. Without one, its moves are passed as sliced. */
  readonly profile: Profile | undefined;
}

/** Pressure advance on the first extruder. A value is missing while neither the profile nor the file has given it. */
export interface Advance {
  readonly seconds?: number;
  readonly smoothSeconds?: number;
}

/** The settings that a file changes now and then. Never mutated, so moves can share one. */
export interface Settings {
  /** G90, as opposed to G91. */
  readonly absolute: boolean;
  /** M83, as opposed to M82. */
  readonly relativeExtrusion: boolean;
  readonly limits: Limits;
  /** M220, as a ratio. */
  readonly speedFactor: number;
  /** M221, as a ratio. */
  readonly flowFactor: number;
  /** Where the file's X0 and Y0 are on the bed, after G92 and SET_GCODE_OFFSET. */
  readonly originX: number;
  readonly originY: number;
  /** The shaper that the printer would be using if we left it alone. */
  readonly shaper: ShaperFrequencies;
  /** Empty while another toolhead is printing. */
  readonly advance: Advance;
  readonly toolhead: OtherToolhead | undefined;
  /** The settings above that are only presumed, each with the macro that set it in a way that could not be worked out. */
  readonly unknown: Readonly<Partial<Record<MacroSetting, string>>>;
}

/** Where a line stands in the input: its number, counted from 1, and its bytes, line feed included. */
export interface InputPlace {
  lineNumber: number;
  inputStart: number;
  inputEnd: number;
}

/** One straight move, in the file's own coordinates. It always moves something. */
export interface Move extends InputPlace {
  /** The start. */
  x: number;
  y: number;
  z: number;
  dx: number;
  dy: number;
  dz: number;
  /** Filament in mm, before the flow factor. */
  extrusion: number;
  /** The speed asked for in mm/s, after the speed factor. */
  speed: number;
  settings: Settings;
  /** The lines passed through since the move before. The planner fills this in. */
  linesBefore: PassedLine[] | undefined;
}

/**
 * What a passed line means for the motion around it.
 * - none: a comment, or a command that leaves motion alone.
 * - idle: a motion command that moves nothing, such as a bare feed; compensated motion has no use for it.
 * - object: the start or end of an object that can be cancelled.
 * - modes: sets G90, G91, M82, M83, M220 or M221.
 * - accel: sets the planner's acceleration and nothing else.
 * - limits: sets any of the planner's limits.
 * - stop: Klipper comes to rest first, and X and Y stay where they are.
 * - foreign: must find the printer as the file left it, with its own limits, modes and shaper.
 */
export type LineEffect = 'none' | 'idle' | 'object' | 'modes' | 'accel' | 'limits' | 'stop' | 'foreign';

/** What the file expects to be in force at some line. */
export interface ModalState {
  readonly settings: Settings;
  /** The F word in force, in mm/min, once the file has given one. */
  readonly feed: number | undefined;
  /** The E coordinate, if it is known. */
  readonly filament: number | undefined;
}

export interface PassedLine extends InputPlace {
  /** Byte for byte (latin1), without the line feed. */
  text: string;
  effect: LineEffect;
  /** The settings after this line. */
  settings: Settings;
  /** On a foreign line: the state to hand back before it. */
  before?: ModalState;
  /** On a foreign motion command, whose start is not known for sure: its moves if nothing else moved the head. */
  presumedMoves?: Move[];
  /** On a foreign line: whether Klipper's own command may move X or Y, from wherever the head is. */
  mayMoveInPlane?: boolean;
  /** Whether this is Klipper's own command for the planner's limits, which does nothing else. */
  onlySetsLimits?: boolean;
  /** The time that a dwell or a firmware retraction takes. */
  seconds?: number;
  /** The smooth time that this line gives the first extruder's pressure advance. NaN where a macro sets it. */
  smoothSeconds?: number;
  /** Whether Klipper stops here even in the sliced file. A macro may or may not, and counts as not. */
  haltsKlipper?: boolean;
  /** Whether that stop includes a flush of the steps, which takes time. */
  flushes?: boolean;
  /** Whether some firmware stops here, and the profile does not say if this one does. */
  mayHalt?: boolean;
  /** On a foreign motion command: why it must run just as sliced, under the file's own limits and smooth time. */
  asSliced?: string;
  /** On a comment that starts a layer: the state there. */
  layer?: ModalState;
}

/** A sliced move whose Z word firmware or a plugin looks for: a layer's first, or one with X, Y, Z and F. */
export interface KeptWords {
  lineNumber: number;
  z: number;
  /** Whether it has all four, which marks a place to resume from after a power cut. */
  isCheckpoint: boolean;
}

export type SlicedItem =
  | { kind: 'move'; move: Move }
  | { kind: 'line'; line: PassedLine }
  /** It comes before that line's move. */
  | { kind: 'words'; words: KeptWords }
  /** With the state that the file leaves. */
  | { kind: 'end'; state: ModalState };

/** The printer as someone has read it, in the file's own coordinates. */
export interface PrinterSnapshot extends Omit<ModalState, 'settings'> {
  readonly settings: Omit<Settings, 'toolhead' | 'unknown'>;
  /** Without it, moves stay as sliced until the file has given each coordinate. */
  readonly position?: { readonly x: number; readonly y: number; readonly z: number };
}

/** A line in mid-file to start at, with the head at rest. */
export interface StartPoint extends Omit<InputPlace, 'inputEnd'> {
  printer: PrinterSnapshot;
  /** Earlier lines whose effect the snapshot does not hold: those that chose the toolhead and the plane of arcs. */
  commands?: readonly string[];
  /** In place of the profile's: by name, or by a whole call as `${name} ${rest}`. */
  macros?: ReadonlyMap<string, Macro>;
}

/** Whether the head comes to rest for this line. Any other travels with the next move. */
/** Whether the first toolhead is printing, with a pressure advance that is known for sure. */
export const knowsAdvance = ({ toolhead, advance, unknown }: Settings): boolean =>
  !toolhead && advance.seconds !== undefined && !unknown.pressure_advance;
export const needsRest = ({ effect }: PassedLine): boolean => effect === 'stop' || effect === 'foreign';
/** A wait does, and a macro may. */
export const mayDrainQueue = (line: PassedLine): boolean =>
  Boolean(line.haltsKlipper || (line.effect === 'foreign' && !line.presumedMoves));
export const isComment = ({ text }: PassedLine): boolean => /^\s*(;|$)/.test(text);
/** Safe to show, whatever the file holds. */
export const commandOf = ({ text }: PassedLine): string =>
  /^[\w.]{1,60}/.exec(parseCommand(text).name)?.[0] ?? 'a command';

export const movesInPlane = (move: Move): boolean => move.dx !== 0 || move.dy !== 0;
export const laysFilament = (move: Move): boolean => move.extrusion > 0 && movesInPlane(move);

/** Without its ramps, so never more than its real time. */
export const steadySeconds = ({ dx, dy, dz, extrusion, speed, settings }: Move): number =>
  Math.hypot(dx, dy, dz) / Math.min(speed, settings.limits.velocity) || Math.abs(extrusion) / speed;

// The copies below are not spreads, whose results the engine lays out differently, slowing all code that sees both.

export function limitsWith(limits: Limits, changes: Partial<Limits>): Limits {
  const { velocity, accel, squareCornerVelocity, minimumCruiseRatio, accelToDecel, macroCap } = {
    ...limits,
    ...changes,
  };
  return { velocity, accel, squareCornerVelocity, minimumCruiseRatio, accelToDecel, macroCap };
}

export function settingsWith(settings: Settings, changes: Partial<Settings>): Settings {
  const {
    absolute,
    relativeExtrusion,
    limits,
    speedFactor,
    flowFactor,
    originX,
    originY,
    shaper,
    advance,
    toolhead,
    unknown,
  } = { ...settings, ...changes };
  return {
    absolute,
    relativeExtrusion,
    limits,
    speedFactor,
    flowFactor,
    originX,
    originY,
    shaper,
    advance,
    toolhead,
    unknown,
  };
}

/** Without its lines. */
export function copyOfMove(move: Move, settings = move.settings): Move {
  const { x, y, z, dx, dy, dz, extrusion, speed, lineNumber, inputStart, inputEnd } = move;
  return {
    x,
    y,
    z,
    dx,
    dy,
    dz,
    extrusion,
    speed,
    settings,
    lineNumber,
    inputStart,
    inputEnd,
    linesBefore: undefined,
  };
}

declareLayout(
  limitsWith({ velocity: 0, accel: 0, squareCornerVelocity: 0, minimumCruiseRatio: 0, accelToDecel: 0 }, {}),
);
declareLayout(settingsWith({ speedFactor: 0, flowFactor: 0, originX: 0, originY: 0 } as Settings, {}));
declareLayout(copyOfMove({ x: 0, y: 0, z: 0, dx: 0, dy: 0, dz: 0, extrusion: 0, speed: 0 } as Move));

/** A move and its progress in time. */
export interface TimedMove {
  readonly move: Move;
  /** In mm: of the path, or of the filament if only that moves. */
  readonly length: number;
  readonly duration: number;
  /** The distance covered `seconds` after the start, from 0 to `duration`. */
  distanceAt(seconds: number): number;
}
