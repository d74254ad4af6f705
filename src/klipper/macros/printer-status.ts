// The `printer` object and the variables that a template reads, as far as the config tells them.
import { LIMIT_PARAMETERS } from './builtins.js';
import { type MacroLibrary, macroSection, variableKey } from './library.js';
import type { Reaches } from './reach.js';
import { Lookup, named, numberOf, UNKNOWN, unknownFrom, type Value } from './values.js';

/** What has changed since the outermost macro began: settings, the toolhead and variables. */
export type State = ReadonlyMap<string, Value>;

/** Which of the macros' variables are taken to have the value that the config gives them. */
export type Trust = 'none' | 'unwritten' | 'all';

export interface Carriages {
  /** The axis that two carriages share. */
  axis?: string;
  /** The names that SET_DUAL_CARRIAGE takes for all but the first. */
  others: string[];
}

/** What holds for every run of one config's macros. */
export interface Surroundings {
  library: MacroLibrary;
  reaches: Reaches;
  /** A setting's value in the config, defaults included. UNKNOWN if it has none. */
  configured: (setting: string) => Value;
  /** Variables whose value is known whatever the trust, by `variableKey`. */
  fixedVariables: State;
  advanceStopsHead: boolean;
  carriages: Carriages;
  /** What is left for all runs together. */
  budget: { steps: number };
}

const TEXT_OPTIONS = ['rename_existing', 'kinematics'];

export class PrinterStatus {
  constructor(
    private readonly around: Surroundings,
    private readonly trust: Trust,
    private readonly state: State,
  ) {}

  variable(section: string, name: string): Value {
    const { library, fixedVariables } = this.around;
    const key = variableKey(section, name);
    if (fixedVariables.has(key)) return fixedVariables.get(key);
    if (this.state.has(key)) return this.state.get(key);
    const value = library.variables(section).get(name);
    const isTrusted =
      this.trust === 'all' || (this.trust === 'unwritten' && !library.writersOf(section, name).length);
    return isTrusted || value === undefined ? value : unknownFrom(value);
  }

  readonly printer = new Lookup((object) => {
    const [kind, macro] = object.split(' ');
    if (kind === 'gcode_macro' && macro) {
      if (this.around.library.names.has(macro.toUpperCase()))
        return new Lookup((name) => this.variable(macroSection(macro), name));
      return this.trust === 'none' ? UNKNOWN : undefined;
    }
    if (object === 'toolhead')
      return new Lookup((field) => (field in LIMIT_PARAMETERS ? this.setting(field) : UNKNOWN));
    if (object === 'extruder') {
      const settings = new Map([
        ['pressure_advance', 'pressure_advance'],
        ['smooth_time', 'pressure_advance_smooth_time'],
      ]);
      return new Lookup((field) => (settings.has(field) ? this.setting(settings.get(field)!) : UNKNOWN));
    }
    if (object !== 'configfile') return UNKNOWN;
    return new Lookup((field) =>
      field === 'settings' || field === 'config' ? this.config(field === 'config') : UNKNOWN,
    );
  });

  private setting(name: string): Value {
    // Each firmware has only one of these two, and macros ask which.
    const mayBeAbsent = name === 'minimum_cruise_ratio' || name === 'max_accel_to_decel';
    if (mayBeAbsent && this.trust === 'none') return UNKNOWN;
    return this.state.get(name) ?? named({ kind: 'setting', name, times: 1 });
  }

  /** Klipper's `config` has the options as text, and its `settings` has them typed, with defaults. */
  private config(isText: boolean): Lookup {
    const { library, configured } = this.around;
    const option = (section: string, name: string): Value => {
      if (!library.config.has(section, name))
        return !isText && (section === 'printer' || section === 'extruder') ? configured(name) : UNKNOWN;
      const text = library.config.script(section, name);
      if (isText || TEXT_OPTIONS.includes(name)) return text;
      const number = numberOf(text);
      return typeof number === 'number' ? number : unknownFrom(text);
    };
    return new Lookup((written) => {
      const section = written.toLowerCase();
      return library.config.sections.has(section) ? new Lookup((name) => option(section, name)) : UNKNOWN;
    });
  }
}
