// Warns, as a file is read, of what it does that the profile does not know enough about.
import { formatNumber } from '../../gcode/format-number.js';
import { hasAxisLimits } from '../axis-limits.js';
import {
  type Advance,
  type Move,
  type PassedLine,
  type Settings,
  commandOf,
  laysFilament,
} from '../../gcode/moves.js';
import type { MacroSetting } from '../../../profile/macro-schema.js';
import { PACE_SETTINGS, STARTUP, START_MACRO, TRIED_COMMANDS, knownMacros } from '../../model/macros.js';
import type { Profile } from '../../../profile/schema.js';
import { extrudesTooMuch } from '../planned-move.js';

/** A few lost moments are not worth a warning. */
const NOTABLE_HALTS = 5;
const ROUNDING_MM = 1e-6;
const AXIS_LIMIT = /^[^;]*\s[XY]_(ACCEL|VELOCITY)=/i;

export class FileWarnings {
  /** They wait for the next printed line, since what an end macro sets does not matter. */
  private readonly due = new Set<string>();
  private readonly given = new Set<string>();
  private unknownSeen: Settings['unknown'] | undefined;
  private hasPrinted = false;
  private setsOwnLimits = false;
  /** One that the profile does not list, and the advance that was presumed after it. */
  private unreadStartMacro: { name: string; advance: Advance } | undefined;
  private unlistedTool: string | undefined;
  private hasLeftBed = false;
  private hasExtrudedTooMuch = false;
  /** Whether the head is running along a printed line, and whether some firmware would have stopped it there. */
  private isInLine = false;
  private mayHaveHalted = false;
  private haltsInLines = 0;

  constructor(
    private readonly profile: Profile,
    private readonly warn: (message: string) => void,
  ) {}

  line(line: PassedLine): void {
    if (line.asSliced && line.presumedMoves?.some(laysFilament)) this.warnOfUnknown(line.settings, true);
    if (line.effect === 'accel' || line.effect === 'limits') this.setsOwnLimits = true;
    if (line.effect === 'stop' || line.effect === 'foreign') this.isInLine = false;
    this.mayHaveHalted ||= line.mayHalt === true;
    // Their start is a guess, so a relative one's end is too.
    if (line.presumedMoves && line.settings.absolute)
      for (const move of line.presumedMoves) this.checkBed(move);
    if (
      (line.effect === 'limits' || line.effect === 'foreign') &&
      hasAxisLimits(this.profile.printer) &&
      AXIS_LIMIT.test(line.text)
    ) {
      this.due.add(
        'The file sets per-axis limits, and compensation is timed for the profile\'s. If the file\'s are lower, put them under "printer" in the profile.',
      );
    }
    if (line.effect === 'foreign' && !line.presumedMoves) this.noteHandover(line);
  }

  /** Takes a move that will be rewritten. */
  move(move: Move): void {
    if (move.settings.unknown !== this.unknownSeen && laysFilament(move))
      this.warnOfUnknown(move.settings, false);
    this.checkBed(move);
    this.checkExtrusion(move);
    if (this.mayHaveHalted && this.isInLine && laysFilament(move) && ++this.haltsInLines === NOTABLE_HALTS) {
      this.due.add(
        'The file changes pressure advance in mid-line. Kalico, and Klipper before July 2024, stop the head there, which spoils the timing. Tune again with --printer, or set firmware.advance_stops_head in the profile.',
      );
    }
    this.mayHaveHalted = false;
    this.isInLine = laysFilament(move);
    if ((this.hasPrinted && !this.due.size && !this.unlistedTool) || !laysFilament(move)) return;
    if (!this.hasPrinted) this.checkStartMacro(move.settings);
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

  private checkExtrusion(move: Move): void {
    if (this.hasExtrudedTooMuch || !laysFilament(move) || !extrudesTooMuch(move, this.profile.extruder))
      return;
    this.hasExtrudedTooMuch = true;
    this.warn(
      `Line ${move.lineNumber} extrudes more than the profile's max_extrude_cross_section allows, which Klipper would refuse as sliced. Check the file and the profile.`,
    );
  }

  /** Klipper checks the end of each move, on the axes that move. */
  private checkBed({ x, y, dx, dy, settings, lineNumber }: Move): void {
    // Another carriage has a range of its own.
    if (this.hasLeftBed || settings.toolhead) return;
    if (dx) this.checkAxis('x', this.profile.stepper_x, settings.originX + x + dx, lineNumber);
    if (dy) this.checkAxis('y', this.profile.stepper_y, settings.originY + y + dy, lineNumber);
  }

  private checkAxis(axis: string, range: Profile['stepper_x'], reached: number, lineNumber: number): void {
    if (!range || this.hasLeftBed) return;
    const { position_min: least, position_max: most } = range;
    if (reached >= least - ROUNDING_MM && reached <= most + ROUNDING_MM) return;
    this.hasLeftBed = true;
    const limit = reached < least ? `position_min of ${least}` : `position_max of ${most}`;
    this.warn(
      `Line ${lineNumber} goes to ${axis.toUpperCase()}${formatNumber(reached, 3)}, beyond stepper_${axis}'s ${limit} in the profile. Klipper will stop the print there with "Move out of range", as it would with the sliced file. Move the part away from that edge, or correct the slicer's custom G-code. If the printer does reach that far, tune again with its config.`,
    );
  }

  private checkStartMacro({ advance }: Settings): void {
    if (!this.unreadStartMacro) return;
    const { name, advance: presumed } = this.unreadStartMacro;
    const remedy = "Tune again with your printer's config, so that its macros are read.";
    if (!this.setsOwnLimits && !this.profile.config_macros) {
      this.due.add(
        `The file sets no limits of its own, and the profile does not say what ${name} does. Any limits or shaper that it sets will be replaced. ${remedy}`,
      );
    } else if (advance === presumed && advance.seconds) {
      this.due.add(
        `The file sets no pressure advance, and the profile does not say what ${name} does. If it sets more than ${advance.seconds}, the extruder is driven harder than allowed for. ${remedy}`,
      );
    }
  }

  private noteHandover(line: PassedLine): void {
    const { profile } = this;
    const command = commandOf(line);
    if (/^T\d+$/.test(command) && !profile.other_toolheads)
      this.unlistedTool = command === 'T0' ? undefined : command;
    if (!this.hasPrinted && START_MACRO.test(command) && !knownMacros(profile).has(command))
      this.unreadStartMacro = { name: command, advance: line.settings.advance };
  }

  /** Call it at a printed line: a value that the file sets again before one does not matter. */
  private warnOfUnknown({ unknown }: Settings, isAsSliced: boolean): void {
    if (unknown === this.unknownSeen) return;
    this.unknownSeen = unknown;
    for (const [setting, macro] of Object.entries(unknown) as [MacroSetting, string][]) {
      // An unknown advance is allowed for.
      if (setting === 'pressure_advance' || isAsSliced !== PACE_SETTINGS.includes(setting)) continue;
      const result = isAsSliced
        ? 'the moves after it stay as sliced'
        : "the print goes by the profile's and the file's value instead";
      const section = macro === STARTUP ? 'at_startup' : 'macros';
      const remedy = TRIED_COMMANDS.has(macro)
        ? 'Run "unring tune --printer URL --no-sweep", which tries the macro, or describe it under "macros" in the profile.'
        : `Give the value under "${section}" in the profile, or have the slicer set it afterwards.`;
      const message = `${macro} sets ${setting} in a way that could not be worked out, so ${result}. ${remedy}`;
      if (!this.given.has(message)) this.warn(message);
      this.given.add(message);
    }
  }
}
