// A config's macros and other scripts: their templates, their variables and the commands that they rename.
import type { ConfigValues } from '../config/values.js';
import { literalValue, MUTATION } from './expressions.js';
import { type Node, parseTemplate } from './template.js';
import type { Value } from './values.js';

export const macroSection = (name: string): string => `gcode_macro ${name.toLowerCase()}`;

export const variableKey = (section: string, variable: string): string => `${section} ${variable}`;

/** Unring's own macros put back what they change, and the pipeline knows them. */
export const isOurs = (config: ConfigValues, section: string): boolean =>
  section.includes('unring') || /^\s*_UNRING_/.test(config.script(section, 'rename_existing'));

export class MacroLibrary {
  /** In upper case. */
  readonly names: ReadonlySet<string>;
  /** Each name that a macro gave to the command it replaced, with that command. */
  private readonly renamed = new Map<string, string>();
  private readonly templates = new Map<string, Node[] | undefined>();
  private readonly variablesBySection = new Map<string, Map<string, Value>>();
  /** The key of each SET_GCODE_VARIABLE, with * for what is not written out, and the sections that do it. */
  private readonly writers = new Map<string, Set<string>>();

  constructor(readonly config: ConfigValues) {
    const names = config.named('gcode_macro').map((name) => name.toUpperCase());
    this.names = new Set(names.filter((name) => !isOurs(config, macroSection(name))));
    for (const name of names) {
      const newName = config.sections.get(macroSection(name))?.get('rename_existing');
      if (newName) this.renamed.set(newName.trim().toUpperCase(), name);
    }
    for (const [section, options] of config.sections)
      for (const text of options.values()) this.noteWrites(section, text);
  }

  private noteWrites(section: string, text: string): void {
    for (const [line] of text.toLowerCase().matchAll(/set_gcode_variable.*/g)) {
      const [macro, variable] = [/\bmacro=["']?(\w+)["']?(\s|$)/, /\bvariable=["']?(\w+)["']?(\s|$)/].map(
        (pattern) => pattern.exec(line)?.[1] ?? '*',
      );
      const key = variableKey(macroSection(macro), variable);
      this.writers.set(key, (this.writers.get(key) ?? new Set<string>()).add(section));
    }
  }

  /** The firmware's own command that a name stands for. Undefined for a macro. */
  builtinFor(name: string): string | undefined {
    return this.renamed.get(name) ?? (this.names.has(name) ? undefined : name);
  }

  /** Undefined if it cannot be followed. */
  template(section: string): Node[] | undefined {
    if (!this.templates.has(section)) this.templates.set(section, parseTemplate(this.config.script(section)));
    return this.templates.get(section);
  }

  /** As they are when Klipper starts. */
  variables(section: string): ReadonlyMap<string, Value> {
    let variables = this.variablesBySection.get(section);
    if (!variables) {
      const options = [...(this.config.sections.get(section)?.keys() ?? [])].filter((option) =>
        option.startsWith('variable_'),
      );
      variables = new Map(
        options.map((option) => [
          option.slice('variable_'.length),
          literalValue(this.config.script(section, option)),
        ]),
      );
      this.variablesBySection.set(section, variables);
    }
    return variables;
  }

  /** The sections that may change a macro's variable. */
  writersOf(section: string, variable: string): string[] {
    const keys = [section, macroSection('*')].flatMap((each) => [
      variableKey(each, variable),
      variableKey(each, '*'),
    ]);
    // A macro can change its own lists and dictionaries without any command.
    const changesItself =
      typeof this.variables(section).get(variable) === 'object' && MUTATION.test(this.config.script(section));
    return [
      ...keys.flatMap((key) => [...(this.writers.get(key) ?? [])]),
      ...(changesItself ? [section] : []),
    ];
  }
}
