// Calls the limit macros that could not be read on the running printer, and sees what they set. Nothing moves.
import { LIMIT_NAMES } from '../core/gcode/limits.js';
import type { MacroSets } from '../profile/macro-schema.js';
import { type TriedCall, callsToTry, choicesOf, setsThatFit } from '../klipper/macros/macro-trials.js';
import { type SettingChanges, TRIED_COMMANDS, hidesPace } from '../core/model/macros.js';
import type { PrinterSettings } from '../klipper/config/printer-config.js';
import { findActivity } from './connect.js';
import { PrinterError, isOutOfReach } from './printer.js';
import type { PrinterSocket } from './socket.js';
import { captureConsole, queryStatus } from './status.js';

type Limits = Partial<Record<(typeof LIMIT_NAMES)[number]['option'], number>>;

/** Set before each call. They are low, and unlike any that a macro would set, so a change shows. */
const MARKERS: Limits = {
  max_velocity: 37.1,
  max_accel: 371,
  square_corner_velocity: 0.371,
  minimum_cruise_ratio: 0.371,
  max_accel_to_decel: 137,
};
const REPORTED = /(\w+): ([\d.]+)$/;

class MacroProbe {
  constructor(
    private readonly socket: PrinterSocket,
    /** The owner's, of those that this firmware has. */
    private readonly own: Limits,
  ) {}

  private setting(limits: Limits): string {
    const names = LIMIT_NAMES.filter(({ option }) => typeof this.own[option] === 'number');
    return `SET_VELOCITY_LIMIT ${names.map(({ option, parameter }) => `${parameter}=${limits[option]}`).join(' ')}`;
  }

  /** The owner's limits come back within the same request, so a lost connection cannot leave a trial's in force. */
  private async changesAfter(call: string): Promise<SettingChanges> {
    const script = [this.setting(MARKERS), call, 'SET_VELOCITY_LIMIT', this.setting(this.own)];
    const lines = await captureConsole(this.socket, script.join('\n'));
    const changes: SettingChanges = {};
    for (const { option } of LIMIT_NAMES.filter(({ option }) => typeof this.own[option] === 'number')) {
      const values = lines
        .map((line) => REPORTED.exec(line))
        .flatMap((match) => (match?.[1] === option ? Number(match[2]) : []));
      // Older firmware reports at every change, the last included.
      const value = values.at(values.length > 2 ? -2 : -1);
      if (value !== MARKERS[option]) changes[option] = value ?? 'unknown';
    }
    return changes;
  }

  /** Undefined if the macro refuses such a call. */
  async setsFor(command: string, letters: string): Promise<MacroSets | undefined> {
    const tried: TriedCall[] = [];
    try {
      for (const words of callsToTry(command, letters)) {
        const call = [command, ...Object.entries(words).map(([letter, value]) => letter + value)].join(' ');
        tried.push({ words, changes: await this.changesAfter(call) });
      }
    } catch (error) {
      if (!(error instanceof PrinterError) || isOutOfReach(error)) throw error;
      await this.socket.runGcode(this.setting(this.own));
      return undefined;
    }
    return setsThatFit(tried);
  }
}

/** Adds what it learns to `settings`, and resolves with the macros that it worked out. A busy printer is left alone. */
export async function tryMacros(socket: PrinterSocket, settings: PrinterSettings): Promise<string[]> {
  const learnt = new Set<string>();
  for (const command of settings.macrosToTry ?? [])
    for (const letters of choicesOf(TRIED_COMMANDS.get(command)?.letters ?? '').slice(1)) {
      if (await findActivity(socket)) return [...learnt];
      const { toolhead } = await queryStatus(socket, { toolhead: LIMIT_NAMES.map(({ option }) => option) });
      const sets = await new MacroProbe(socket, toolhead as Limits).setsFor(command, letters);
      if (!sets || hidesPace(sets)) continue;
      learnt.add(command);
      for (const macro of [
        settings.sections.config_macros?.[command],
        settings.macrosWithoutParking?.[command],
      ])
        if (macro) macro.calls = { ...macro.calls, [letters]: sets };
    }
  return [...learnt];
}
