// Warns, as a file is read, of what it does that the profile does not know enough about.
import { hasAxisLimits } from '../../motion/axis-limits.js';
import { type Move, type PassedLine, type Settings, laysFilament } from '../../motion/steps.js';
import type { MacroSetting } from '../../profile/macro-schema.js';
import { PACE_SETTINGS, STARTUP, knownMacros } from '../../profile/macros.js';
import type { Profile } from '../../profile/schema.js';
import { commandOf } from '../print-notes.js';

/** A few lost moments are not worth a warning. */
const NOTABLE_HALTS = 5;
const START_MACRO = /START|BEGIN/;
const AXIS_LIMIT = /^[^;]*\s[XY]_(ACCEL|VELOCITY)=/i;

export class FileWarnings {
  /** They wait for the next printed line, since what an end macro sets does not matter. */
  private readonly due = new Set<string>();
  private readonly given = new Set<string>();
  private unknownSeen: Settings['unknown'] | undefined;
  private hasPrinted = false;
  private setsOwnLimits = false;
  private unreadStartMacro: string | undefined;
  private unlistedTool: string | undefined;
  private mayHaveHalted = false;
  private haltsInLines = 0;

  constructor(
    private readonly profile: Profile,
    private readonly warn: (message: string) => void,
  ) {}

  line(line: PassedLine): void {
    if (line.asSliced && line.presumedMoves?.some(laysFilament)) this.warnOfUnknown(line.settings, true);
    if (line.effect === 'accel' || line.effect === 'limits') this.setsOwnLimits = true;
    this.mayHaveHalted ||= line.mayHalt === true;
    if (
      (line.effect === 'limits' || line.effect === 'foreign') &&
      hasAxisLimits(this.profile.printer) &&
      AXIS_LIMIT.test(line.text)
    ) {
      this.due.add(
        'The file sets per-axis limits, and compensation is timed for the profile\'s. If the file\'s are lower, put them under "printer" in the profile.',
      );
    }
    if (line.effect === 'foreign' && !line.presumedMoves) this.noteHandover(commandOf(line));
  }

  /** Takes a move that will be rewritten. */
  move(move: Move): void {
    if (move.settings.unknown !== this.unknownSeen && laysFilament(move))
      this.warnOfUnknown(move.settings, false);
    if (this.mayHaveHalted && laysFilament(move) && ++this.haltsInLines === NOTABLE_HALTS) {
      this.due.add(
        'The file changes pressure advance in mid-line. Kalico, and Klipper before July 2024, stop the head there, which spoils the timing. Tune again with --printer, or set firmware.advance_stops_head in the profile.',
      );
    }
    this.mayHaveHalted = false;
    if ((this.hasPrinted && !this.due.size && !this.unlistedTool) || !laysFilament(move)) return;
    if (!this.hasPrinted && this.unreadStartMacro && !this.setsOwnLimits) {
      this.due.add(
        `The file sets no limits of its own, and the profile does not say what ${this.unreadStartMacro} does. Any limits or shaper that it sets will be replaced. Tune again with your printer's config, so that its macros are read.`,
      );
    }
    if (this.unlistedTool && !move.settings.toolhead) {
      this.due.add(
        'The file prints with a tool other than T0, and the profile does not say whether that is another toolhead. It is compensated as a change of filament. If so, set "other_toolheads" to [] in the profile; if not, list it there.',
      );
    }
    for (const message of this.due) if (!this.given.has(message)) this.warn(message);
    for (const message of this.due) this.given.add(message);
    this.due.clear();
    [this.hasPrinted, this.unlistedTool] = [true, undefined];
  }

  private noteHandover(command: string): void {
    const { profile } = this;
    if (command === 'TUNING_TOWER')
      this.due.add(
        'TUNING_TOWER changes a setting behind the file, which compensation undoes or is upset by. Print the sliced file instead.',
      );
    if (/^T\d+$/.test(command) && !profile.other_toolheads)
      this.unlistedTool = command === 'T0' ? undefined : command;
    if (
      !this.hasPrinted &&
      !profile.config_macros &&
      START_MACRO.test(command) &&
      !knownMacros(profile).has(command)
    )
      this.unreadStartMacro = command;
  }

  /** Call it at a printed line: a value that the file sets again before one does not matter. */
  private warnOfUnknown({ unknown }: Settings, isAsSliced: boolean): void {
    if (unknown === this.unknownSeen) return;
    this.unknownSeen = unknown;
    for (const [setting, macro] of Object.entries(unknown) as [MacroSetting, string][]) {
      if (isAsSliced !== PACE_SETTINGS.includes(setting)) continue;
      const result = isAsSliced
        ? 'the moves after it stay as sliced'
        : setting === 'pressure_advance'
          ? 'the extruder keeps room for a large advance, which costs some of the gain'
          : "the print goes by the profile's and the file's value instead";
      const section = macro === STARTUP ? 'at_startup' : 'macros';
      const message = `${macro} sets ${setting} in a way that could not be worked out, so ${result}. Give the value under "${section}" in the profile, or have the slicer set it afterwards.`;
      if (!this.given.has(message)) this.warn(message);
      this.given.add(message);
    }
  }
}
