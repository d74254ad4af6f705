// All that a script could ever change, with any parameters and through any of its calls.
import { builtinChanges, mentionedSettings } from './builtins.js';
import { ANY_PARAMETERS, type Call, matches, parseCall } from './command-line.js';
import { type MacroLibrary, macroSection, variableKey } from './library.js';
import { render } from './render.js';
import { isSymbolic, textOf, UNKNOWN, unknownFrom, type Value } from './values.js';

export interface Reach {
  /** Settings, and the toolhead that is selected. */
  settings: Set<string>;
  /** By `variableKey`. */
  variables: Set<string>;
  /** It may note a setting down, for another macro to put back. */
  readsSettings: boolean;
}

interface OwnReach extends Reach {
  calls: Set<string>;
}

const SETTING_WORD = /toolhead\W+(max_|minimum_cruise|square_corner)|\W(pressure_advance|smooth_time)\b/;
const MOST_STEPS = 30_000;

/** Following each macro once, by itself, tells which calls need not be followed at all. */
export class Reaches {
  private readonly own = new Map<string, OwnReach>();
  private readonly whole = new Map<string, Reach>();

  constructor(private readonly library: MacroLibrary) {}

  of(section: string): Reach {
    const known = this.whole.get(section);
    if (known) return known;
    const reach: Reach = { settings: new Set(), variables: new Set(), readsSettings: false };
    const sections = new Set([section]);
    for (const each of sections) {
      const { settings, variables, readsSettings, calls } = this.ownReach(each);
      settings.forEach((setting) => reach.settings.add(setting));
      variables.forEach((variable) => reach.variables.add(variable));
      calls.forEach((callee) => sections.add(callee));
      reach.readsSettings ||= readsSettings;
    }
    this.whole.set(section, reach);
    return reach;
  }

  /** The sections of the macros that a name which is partly unknown may stand for. */
  candidates(partialName: string): string[] {
    return [...this.library.names].filter((name) => matches(partialName, name)).map(macroSection);
  }

  private ownReach(section: string): OwnReach {
    const known = this.own.get(section);
    if (known) return known;
    const text = this.library.config.script(section);
    const reach: OwnReach = {
      settings: new Set(),
      variables: new Set(),
      calls: new Set(),
      readsSettings: SETTING_WORD.test(text),
    };
    if (!this.follow(section, reach)) {
      // It may run any command or macro that its text names.
      mentionedSettings(text).forEach((setting) => reach.settings.add(setting));
      for (const word of text.toUpperCase().match(/\w+/g) ?? [])
        if (this.library.names.has(word)) reach.calls.add(macroSection(word));
    }
    this.own.set(section, reach);
    return reach;
  }

  /** False if the template cannot be followed. */
  private follow(section: string, reach: OwnReach): boolean {
    const template = this.library.template(section);
    if (!template) return false;
    const variables = [...this.library.variables(section)].map(([name, value]): [string, Value] => [
      name,
      unknownFrom(value),
    ]);
    const scope = new Map(variables)
      .set('printer', UNKNOWN)
      .set('params', ANY_PARAMETERS)
      .set('rawparams', UNKNOWN);
    let steps = MOST_STEPS;
    try {
      render<void>(template, scope, undefined, {
        runLine: (line) => this.noteCall(parseCall(line, ANY_PARAMETERS), reach),
        join: () => {},
        noteOutsideEffect: () => {},
        spend: () => {
          if (--steps < 0) throw new RangeError('The template is too long to follow');
        },
      });
      return true;
    } catch (error) {
      if (error instanceof RangeError) return false;
      throw error;
    }
  }

  private noteCall(written: Call | undefined, { settings, variables, calls }: OwnReach): void {
    if (!written) return;
    const { library } = this;
    const builtin = library.builtinFor(written.name);
    if (isSymbolic(written.name))
      return this.candidates(written.name).forEach((section) => calls.add(section));
    if (!builtin) return void calls.add(macroSection(written.name));
    const text = (key: string): string => textOf(written.parameters.get(key));
    if (builtin === 'G28') calls.add('homing_override');
    if (builtin === 'UPDATE_DELAYED_GCODE') calls.add(`delayed_gcode ${text('ID').toLowerCase()}`);
    if (builtin === 'SET_GCODE_VARIABLE')
      variables.add(variableKey(macroSection(text('MACRO')), text('VARIABLE')));
    const changes = builtinChanges({ ...written, name: builtin }, () => UNKNOWN);
    for (const [setting, value] of Object.entries(changes)) if (value !== undefined) settings.add(setting);
  }
}
