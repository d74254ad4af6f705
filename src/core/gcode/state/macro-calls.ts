// Carries out what the profile says that a macro leaves set.
import { type Command, Parameters } from '../command.js';
import { LineFault } from '../line-fault.js';
import { Words } from '../words.js';
import type { Macro, MacroSets, MacroSetting } from '../../../profile/macro-schema.js';
import { STARTUP, type SettingChanges, setsOfCall, settingsAfter } from '../../model/macros.js';
import type { Profile } from '../../../profile/schema.js';
import { SHAPER_FREQUENCY_KEYS } from '../../model/own-shaper.js';
import { LIMIT_NAMES, limitsAfter } from '../limits.js';
import {
  FLUSH,
  FOREIGN,
  FOREIGN_HALT,
  MODES,
  NONE,
  type LineEffects,
  STOP,
  strongest,
} from './line-effects.js';
import type { PrinterState } from './printer-state.js';
import type { SettingCommands } from './setting-commands.js';

const EFFECTS = { none: NONE, stops: STOP, moves: FOREIGN } as const;

/** In seconds: the top of what a direct drive needs. A Bowden tube's larger one is in the config already. */
const LARGE_ADVANCE = 0.1;

/** Unlike M204, these state what the machine may do, and not the pace of a feature. */
const MACHINE_LIMIT = /^M20[13]$/;

const known = (value: number | 'unknown' | undefined): number | undefined =>
  value === 'unknown' ? undefined : value;

/** NaN for a value that is no number: the macro may take it, but what it then sets is unknown. */
function parameterReader(command: Command): (name: string) => number | undefined {
  return (name) => {
    try {
      return (/^[A-Z]\d/.test(command.name) ? new Words(command) : new Parameters(command)).number(name);
    } catch (error) {
      if (error instanceof LineFault) return NaN;
      throw error;
    }
  };
}

export class MacroCalls {
  constructor(
    private readonly profile: Profile,
    private readonly state: PrinterState,
    private readonly settings: SettingCommands,
  ) {
    this.apply(STARTUP, settingsAfter(profile.at_startup));
  }

  setsOf(command: Command, macro: Macro): MacroSets | undefined {
    return setsOfCall(command.name, macro, parameterReader(command));
  }

  run(command: Command, macro: Macro): LineEffects {
    const sets = this.setsOf(command, macro);
    const changes = settingsAfter(sets, parameterReader(command));
    const effects = strongest(EFFECTS[macro.motion], this.apply(command.name, changes));
    if (macro.motion === 'moves') this.state.losePosition();
    this.capCommand(
      command.name,
      macro.motion === 'moves' || MACHINE_LIMIT.test(command.name),
      sets,
      changes,
    );
    return effects;
  }

  private apply(macro: string, changes: SettingChanges): LineEffects {
    const effects = [
      this.setLimits(changes),
      this.setFactors(changes),
      this.setShaper(changes),
      this.setAdvance(changes),
    ].reduce(strongest);
    for (const setting of Object.keys(changes) as MacroSetting[])
      this.state.markUnknown(setting, changes[setting] === 'unknown' ? macro : undefined);
    return effects;
  }

  private setFactors({ speed_factor: speed, extrude_factor: flow }: SettingChanges): LineEffects {
    if (speed === undefined && flow === undefined) return NONE;
    const { speedFactor, flowFactor } = this.state.settings;
    const ratio = (percent: typeof speed, before: number): number =>
      typeof percent === 'number' && percent > 0 ? percent / 100 : before;
    this.state.change({ speedFactor: ratio(speed, speedFactor), flowFactor: ratio(flow, flowFactor) });
    return MODES;
  }

  private setLimits(changes: SettingChanges): LineEffects {
    if (!LIMIT_NAMES.some(({ option }) => option in changes)) return NONE;
    const limits = limitsAfter(
      this.state.settings.limits,
      ({ option }) => known(changes[option]),
      this.profile,
    );
    if (limits) this.state.change({ limits });
    return { effect: 'limits' };
  }

  /**
   * A macro that caps a limit, or that speaks for the machine and lowers one, as a start macro may, holds the command
   * as well as the path.
   */
  private capCommand(
    macro: string,
    isForMachine: boolean,
    sets: MacroSets | undefined,
    changes: SettingChanges,
  ): void {
    const { limits } = this.state.settings;
    const capOn = (option: 'max_velocity' | 'max_accel', value: number): number | undefined => {
      if (changes[option] !== value) return undefined;
      if (isForMachine && value < this.profile.printer[option]) return value;
      const rule = sets?.[option];
      return typeof rule === 'object' ? rule.at_most : undefined;
    };
    const [velocity, accel] = [capOn('max_velocity', limits.velocity), capOn('max_accel', limits.accel)];
    if (!velocity && !accel) return;
    const macroCap = {
      macro,
      velocity: velocity ?? limits.macroCap?.velocity ?? Infinity,
      accel: accel ?? limits.macroCap?.accel ?? Infinity,
    };
    this.state.change({ limits: { ...limits, macroCap } });
  }

  private setShaper(changes: SettingChanges): LineEffects {
    if (!SHAPER_FREQUENCY_KEYS.some((key) => key in changes)) return NONE;
    this.settings.setShaper((key) => known(changes[key]));
    return { ...FOREIGN_HALT, flushes: true };
  }

  /** The larger the advance, the less room the extruder has, so an unknown one is taken to be large. */
  private setAdvance({
    pressure_advance: seconds,
    pressure_advance_smooth_time: smooth,
  }: SettingChanges): LineEffects {
    if (seconds === undefined && smooth === undefined) return NONE;
    const before = this.state.settings.advance;
    const effects = this.settings.useAdvance({
      seconds:
        seconds === 'unknown' ? Math.max(before.seconds ?? 0, LARGE_ADVANCE) : (seconds ?? before.seconds),
      smoothSeconds: smooth === undefined ? before.smoothSeconds : known(smooth),
    });
    if (smooth === undefined || this.state.settings.toolhead) return effects;
    return { ...FLUSH, smoothSeconds: NaN };
  }
}
