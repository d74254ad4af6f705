// What is known of the printer at some line of a file, and the commands that shift its coordinates.
import type { Parameters } from '../command.js';
import type { Words } from '../words.js';
import type { MacroSetting } from '../../../profile/macro-schema.js';
import { PACE_SETTINGS } from '../../model/macros.js';
import type { Profile } from '../../../profile/schema.js';
import { SHAPER_FREQUENCY_KEYS, configuredShaperFrequencies } from '../../model/own-shaper.js';
import { configuredLimits } from '../limits.js';
import { type ModalState, type PrinterSnapshot, type Settings, settingsWith } from '../moves.js';

export class Coordinate {
  /** In the file's terms. While it is not `known`, where the axis would be if macros moved nothing. */
  value = 0;
  known = false;
  /** Where the file's zero is on the machine. */
  origin = 0;
  /** The part of the origin that SET_GCODE_OFFSET gave, which outlasts homing. */
  offset = 0;

  constructor(readonly letter: string) {}

  /** Moves the file's zero, and not the axis. */
  shiftOrigin(distance: number): void {
    this.origin += distance;
    this.value -= distance;
  }
}

interface SavedState {
  settings: Settings;
  feed: number | undefined;
  coordinates: Pick<Coordinate, 'value' | 'known' | 'origin' | 'offset'>[];
  timesLost: number;
}

/** Bounds memory. Restoring a state that was dropped counts as a macro, which is always safe. */
const MOST_SAVED_STATES = 100;
const NOTHING_UNKNOWN: Settings['unknown'] = {};

export class PrinterState {
  readonly x = new Coordinate('X');
  readonly y = new Coordinate('Y');
  readonly z = new Coordinate('Z');
  readonly e = new Coordinate('E');
  settings: Settings;
  /** In mm/min, once the file has given one. */
  feed: number | undefined;
  /** While this is set, every move stays as sliced. It ends the summary's sentence, after a colon. */
  asSlicedBecause: string | undefined;
  private readonly head = [this.x, this.y, this.z];
  private readonly coordinates = [...this.head, this.e];
  private readonly saved = new Map<string, SavedState>();
  private timesLost = 0;

  constructor(profile: Profile) {
    const { extruder } = profile;
    this.settings = {
      absolute: true,
      relativeExtrusion: false,
      limits: configuredLimits(profile),
      speedFactor: 1,
      flowFactor: 1,
      originX: 0,
      originY: 0,
      shaper: configuredShaperFrequencies(profile),
      advance: { seconds: extruder.pressure_advance, smoothSeconds: extruder.pressure_advance_smooth_time },
      toolhead: undefined,
      unknown: NOTHING_UNKNOWN,
    };
  }

  modal(): ModalState {
    return { settings: this.settings, feed: this.feed, filament: this.e.known ? this.e.value : undefined };
  }

  adopt({ settings, feed, filament, position }: PrinterSnapshot): void {
    const advance = this.settings.toolhead ? {} : settings.advance;
    this.change({ ...settings, advance, unknown: NOTHING_UNKNOWN });
    this.feed = feed;
    [this.x.origin, this.y.origin] = [settings.originX, settings.originY];
    [position?.x, position?.y, position?.z, filament].forEach((value, i) => {
      const axis = this.coordinates[i];
      [axis.value, axis.known] = [value ?? axis.value, value !== undefined];
    });
  }

  /** The macro that has switched on a shaper which could be switched off, but not put back. */
  get shaperHiddenBy(): string | undefined {
    const { unknown, shaper } = this.settings;
    if (unknown === NOTHING_UNKNOWN) return undefined;
    const hidden = SHAPER_FREQUENCY_KEYS.find((key) => unknown[key] && !shaper[key.toUpperCase()]);
    return hidden && unknown[hidden];
  }

  change(changes: Partial<Settings>): void {
    this.settings = settingsWith(this.settings, changes);
  }

  /** Notes that `macro` has left a setting unknown, or without one that it is known again. */
  markUnknown(setting: MacroSetting, macro: string | undefined): void {
    if (this.settings.unknown[setting] === macro) return;
    const entries = Object.entries({ ...this.settings.unknown, [setting]: macro }).filter(([, by]) => by);
    this.change({ unknown: entries.length ? Object.fromEntries(entries) : NOTHING_UNKNOWN });
  }

  /** Why moves cannot be timed here, if a macro has hidden their pace. */
  get hiddenPace(): string | undefined {
    const { unknown } = this.settings;
    const setting = unknown === NOTHING_UNKNOWN ? undefined : PACE_SETTINGS.find((each) => unknown[each]);
    return setting && `${unknown[setting]} sets ${setting} to a value that could not be worked out`;
  }

  /** After a command that may have moved anything. */
  losePosition(): void {
    for (const axis of this.coordinates) axis.known = false;
    this.timesLost++;
  }

  /** G28. The profile does not say where the endstops are, and a homing macro may move every axis. */
  home(words: Words): void {
    const named = this.head.filter((axis) => words.has(axis.letter));
    for (const axis of named.length ? named : this.head) [axis.value, axis.origin] = [0, axis.offset];
    this.losePosition();
    this.publishOrigin();
  }

  /** G92. Returns whether it renames more than E. */
  setPosition(words: Words): boolean {
    const named = this.coordinates.filter((axis) => words.has(axis.letter));
    for (const axis of named.length ? named : this.coordinates) {
      const value = words.number(axis.letter) ?? 0;
      axis.origin += axis.value - value;
      [axis.value, axis.known] = [value, true];
    }
    this.publishOrigin();
    return named[0] !== this.e;
  }

  /** SET_KINEMATIC_POSITION. */
  setKinematicPosition(parameters: Parameters): void {
    for (const axis of this.head) {
      const position = parameters.number(axis.letter);
      if (position !== undefined) [axis.value, axis.known] = [position - axis.origin, true];
    }
  }

  /** SET_GCODE_OFFSET. */
  setOffset(parameters: Parameters): void {
    const moves = parameters.number('MOVE');
    for (const axis of this.coordinates) {
      const offset = parameters.number(axis.letter);
      const shift =
        offset === undefined ? (parameters.number(`${axis.letter}_ADJUST`) ?? 0) : offset - axis.offset;
      axis.offset += shift;
      if (moves) axis.origin += shift;
      else axis.shiftOrigin(shift);
      // A macro or the user may have set the offset that this one replaces.
      if (offset !== undefined && !moves) axis.known = false;
    }
    this.publishOrigin();
  }

  /** SAVE_GCODE_STATE. */
  save(parameters: Parameters): void {
    if (this.saved.size >= MOST_SAVED_STATES) this.saved.clear();
    const { settings, feed, timesLost } = this;
    const coordinates = this.coordinates.map((axis) => ({ ...axis }));
    this.saved.set(parameters.text('NAME') ?? 'DEFAULT', { settings, feed, coordinates, timesLost });
  }

  /** RESTORE_GCODE_STATE. */
  restore(parameters: Parameters): void {
    const saved = this.saved.get(parameters.text('NAME') ?? 'DEFAULT');
    if (!saved) return this.losePosition();
    const moves = parameters.number('MOVE');
    this.coordinates.forEach((axis, index) => {
      const then = saved.coordinates[index];
      if (moves || axis === this.e) return Object.assign(axis, then);
      if (axis.origin !== then.origin) axis.known = false;
      axis.shiftOrigin(then.origin - axis.origin);
      axis.offset = then.offset;
    });
    const { limits, shaper, advance, toolhead, unknown } = this.settings;
    this.settings = settingsWith(saved.settings, { limits, shaper, advance, toolhead, unknown });
    for (const factor of ['speed_factor', 'extrude_factor'] as const)
      this.markUnknown(factor, saved.settings.unknown[factor]);
    this.feed = saved.feed;
    // A macro in between may have saved another state under the same name.
    if (saved.timesLost !== this.timesLost) this.losePosition();
  }

  private publishOrigin(): void {
    const [originX, originY] = [this.x.origin, this.y.origin];
    if (originX !== this.settings.originX || originY !== this.settings.originY)
      this.change({ originX, originY });
  }
}
