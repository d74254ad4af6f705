// The syntax of Klipper's config files, which is that of Python's configparser.
import { UnringError } from '../../core/errors.js';

/** Option texts by section and option name, both in lower case. */
export type ConfigSections = Map<string, Map<string, string>>;

/** Where each section and option was last written, as "macros.cfg, line 12", by `placeKey`. */
export type ConfigPlaces = Map<string, string>;

export const placeKey = (section: string, option = ''): string => `${section}\n${option}`;

/** Klipper cuts at any "#", and at a ";" that opens the line or follows a space. */
function withoutComment(line: string): string {
  const start = line.search(/#|(?<!\S);/);
  return start < 0 ? line : line.slice(0, start);
}

/**
 * Adds the options of `lines` to `sections`; a later value replaces an earlier one. `include` is called
 * where a line asks for it, so that included values take their place in that order.
 */
export function parseConfigLines(
  lines: readonly string[],
  source: string,
  sections: ConfigSections,
  include?: (pattern: string, place: string) => void,
  places?: ConfigPlaces,
): void {
  let name = '';
  let section: Map<string, string> | undefined;
  let open: { option: string; indent: number } | undefined;
  for (const [index, whole] of lines.entries()) {
    const line = withoutComment(whole);
    const text = line.trim();
    if (!text) continue;
    const indent = line.length - line.trimStart().length;
    if (section && open && indent > open.indent) {
      section.set(open.option, `${section.get(open.option)}\n${text}`);
      continue;
    }
    open = undefined;
    const place = `${source}, line ${index + 1}`;
    const header = /^\[(.+)\]/.exec(text)?.[1];
    if (include && header?.startsWith('include ')) {
      include(header.slice('include '.length).trim(), place);
      section = undefined;
    } else if (header) {
      name = header.trim().toLowerCase().replace(/\s+/g, ' ');
      section = sections.get(name) ?? new Map<string, string>();
      sections.set(name, section);
      places?.set(placeKey(name), place);
    } else {
      const separator = text.search(/[:=]/);
      if (!section || separator < 1) {
        const fault = section ? 'is neither "[section]" nor "option: value"' : 'is outside any [section]';
        throw new UnringError(`${place} ${fault}. Correct it, or check that this is a Klipper config file.`);
      }
      open = { option: text.slice(0, separator).trim().toLowerCase(), indent };
      section.set(open.option, text.slice(separator + 1).trim());
      places?.set(placeKey(name, open.option), place);
    }
  }
}
