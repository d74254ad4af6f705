// Typed access to a config's options, with Kalico's ${section.option} references filled in.
import { UnringError } from '../../core/errors.js';
import { type ConfigPlaces, type ConfigSections, placeKey } from './syntax.js';

const MAX_REFERENCES = 100;
const MAX_VALUE_LENGTH = 10_000;
const MAX_QUOTED_LENGTH = 80;
const REFERENCE = /\$\{(?:([^.:${}]+)[.:])?([^${}]+)\}/g;
const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;

/** Text from a config as it may stand in a one-line message. */
export function quoted(text: string): string {
  const shown = text.length > MAX_QUOTED_LENGTH ? `...${text.slice(-MAX_QUOTED_LENGTH)}` : text;
  return `"${shown.replace(/[\s\p{C}]+/gu, ' ')}"`;
}

export class ConfigValues {
  constructor(
    readonly sections: ConfigSections,
    readonly source: string,
    private readonly places?: ConfigPlaces,
  ) {}

  /** The file and line, which a running printer does not tell. */
  place(section: string, option?: string): string | undefined {
    return this.places?.get(placeKey(section, option)) ?? this.places?.get(placeKey(section));
  }

  has(section: string, option: string): boolean {
    return this.sections.get(section)?.has(option) ?? false;
  }

  /** The names of all sections of one kind, such as "start" for [gcode_macro START]. */
  named(kind: string): string[] {
    return [...this.sections.keys()].flatMap((name) =>
      name.startsWith(`${kind} `) ? name.slice(kind.length + 1) : [],
    );
  }

  /** Undefined for text that Klipper would not take as a boolean. */
  boolean(section: string, option: string): boolean | undefined {
    const text = this.text(section, option) ?? '';
    return /^(true|yes|on|1)$/i.test(text) || (/^(false|no|off|0)$/i.test(text) ? false : undefined);
  }

  fail(section: string, option: string, fault: string): never {
    throw new UnringError(
      `${this.place(section, option) ?? this.source}: ${option} in [${section}] ${fault}.`,
    );
  }

  text(section: string, option: string): string | undefined {
    let references = 0;
    const fail = (fault: string): never => this.fail(section, option, fault);
    const expand = (value: string, home: string): string => {
      if (value.length > MAX_VALUE_LENGTH) fail(`is over ${MAX_VALUE_LENGTH} characters long. Shorten it`);
      return value.replace(REFERENCE, (whole, from: string | undefined, name: string) => {
        if (++references > MAX_REFERENCES) fail('has references that never end. Break the loop');
        const owner = from?.toLowerCase() ?? home;
        const target = this.sections.get(owner)?.get(name.toLowerCase());
        return expand(target ?? fail(`refers to ${quoted(whole)}, which is not set. Define it`), owner);
      });
    };
    const value = this.sections.get(section)?.get(option);
    return value === undefined ? undefined : expand(value, section).trim();
  }

  /** A template or a macro's variable, where "${" need not be a reference. Empty if it is not set. */
  script(section: string, option = 'gcode'): string {
    const written = this.sections.get(section)?.get(option) ?? '';
    try {
      return written.includes('${') ? (this.text(section, option) ?? '') : written;
    } catch {
      return written;
    }
  }

  private toNumber(section: string, option: string, text: string): number {
    // Python allows an underscore between digits.
    const plain = text.trim().replace(/(?<=\d)_(?=\d)/g, '');
    if (DECIMAL.test(plain) && Number.isFinite(Number(plain))) return Number(plain);
    return this.fail(section, option, `is ${quoted(text)}, not a number. Write it like 1250.5`);
  }

  number(section: string, option: string): number | undefined {
    const text = this.text(section, option);
    return text === undefined ? undefined : this.toNumber(section, option, text);
  }

  /** Those of `options` that are set. */
  numbers<Option extends string>(section: string, options: readonly Option[]): { [Key in Option]?: number } {
    const entries = options.map((option) => [option, this.number(section, option)]);
    return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
  }

  /** Numbers parted by commas and line ends. */
  numberList(section: string, option: string): number[] {
    const items = this.text(section, option)?.split(/[,\n]/) ?? [];
    return items.filter((item) => item.trim()).map((item) => this.toNumber(section, option, item));
  }
}
