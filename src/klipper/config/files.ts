// Gathers a printer.cfg, the files that it includes and its SAVE_CONFIG block, with Klipper's precedence.
import { dirname, resolve } from 'node:path';
import { UnringError } from '../../core/errors.js';
import { decodeText, readBytes } from '../../files/read-text.js';
import { hasWildcard, matchingFiles } from './glob.js';
import { type ConfigPlaces, type ConfigSections, parseConfigLines } from './syntax.js';
import { quoted } from './values.js';

const MAX_TOTAL_BYTES = 8 * 2 ** 20;
const MAX_TOTAL_LINES = 200_000;
const MAX_INCLUDE_DEPTH = 32;
const MAX_INCLUDES = 1000;
const MAX_PATTERN_LENGTH = 1000;
const MAX_NAMES_SEARCHED = 50_000;

const SAVED_BANNER = /^#\*# <-+ SAVE_CONFIG -+>/;
const SAVED_PREFIX = '#*# ';

class ConfigSet {
  readonly sections: ConfigSections = new Map();
  readonly places: ConfigPlaces = new Map();
  readonly files = new Set<string>();
  /** Each pattern, with the place that includes it. */
  readonly missing = new Map<string, string>();
  /** Klipper allows a wildcard that matches nothing. */
  readonly unmatched = new Set<string>();
  private bytes = 0;
  private lines = 0;
  private includes = 0;
  private namesSearched = 0;

  constructor(private readonly mainPath: string) {}

  private refuse(excess: string): never {
    throw new UnringError(
      `${this.mainPath} ${excess}. Check that it is the right file, and its [include] lines.`,
    );
  }

  /** Reads a file and all that it includes, and returns its own lines. */
  read(path: string, parents: readonly string[] = []): string[] {
    if (parents.includes(resolve(path))) this.refuse(`includes ${quoted(path)} from within itself`);
    if (parents.length > MAX_INCLUDE_DEPTH) this.refuse(`nests includes more than ${MAX_INCLUDE_DEPTH} deep`);
    const bytes = readBytes(path, MAX_TOTAL_BYTES, 'a Klipper config');
    this.files.add(path);
    this.bytes += bytes.length;
    if (this.bytes > MAX_TOTAL_BYTES) this.refuse(`includes more than ${MAX_TOTAL_BYTES / 2 ** 20} MiB`);
    const lines = decodeText(bytes).split(/\r\n?|\n/, MAX_TOTAL_LINES + 1);
    this.lines += lines.length;
    if (this.lines > MAX_TOTAL_LINES) this.refuse(`comes to more than ${MAX_TOTAL_LINES} lines`);
    const include = (pattern: string, place: string): void => {
      for (const file of this.find(dirname(path), pattern, place))
        this.read(file, [...parents, resolve(path)]);
    };
    parseConfigLines(lines, path, this.sections, include, this.places);
    return lines;
  }

  private find(folder: string, pattern: string, place: string): string[] {
    if (pattern.length > MAX_PATTERN_LENGTH)
      this.refuse(`includes a path of more than ${MAX_PATTERN_LENGTH} characters`);
    const files = matchingFiles(folder, pattern, () => {
      if (++this.namesSearched > MAX_NAMES_SEARCHED)
        this.refuse(`has patterns that search more than ${MAX_NAMES_SEARCHED} names`);
    });
    if (!files.length) this.unmatched.add(pattern);
    if (!files.length && !hasWildcard(pattern)) this.missing.set(pattern, place);
    this.includes += files.length || 1;
    if (this.includes > MAX_INCLUDES) this.refuse(`includes more than ${MAX_INCLUDES} files`);
    return files;
  }
}

/** The block as ordinary config lines at their own line numbers, or nothing if Klipper would disregard it. */
function savedLines(lines: readonly string[]): string[] | undefined {
  const banner = lines.findIndex((line) => SAVED_BANNER.test(line));
  const regular = banner < 0 ? lines : lines.slice(0, banner);
  if (regular.some((line) => line.startsWith(SAVED_PREFIX))) return undefined;
  if (banner < 0) return [];
  // The banner's second line is its "do not edit" notice.
  const first = banner + 2;
  const block = lines.slice(first).join('\n').trim();
  const isIntact = (line: string): boolean => `${line} `.startsWith(SAVED_PREFIX) && !SAVED_BANNER.test(line);
  if (block && !block.split('\n').every(isIntact)) return undefined;
  return lines.map((line, index) => (index < first ? '' : line.slice(SAVED_PREFIX.length)));
}

interface ConfigFiles {
  sections: ConfigSections;
  places: ConfigPlaces;
  /** The paths that were read. */
  files: string[];
  /** No included file is missing. */
  isComplete: boolean;
  /** The includes that found no file, wildcards among them. */
  unmatched: string[];
  warnings: string[];
}

export function readConfigFiles(path: string): ConfigFiles {
  const set = new ConfigSet(path);
  const block = savedLines(set.read(path));
  const { sections, missing } = set;
  const saved: ConfigSections = new Map();
  const savedPlaces: ConfigPlaces = new Map();
  parseConfigLines(block ?? [], path, saved, undefined, savedPlaces);
  // A value in the body of the config wins over a saved one.
  for (const [name, options] of saved)
    sections.set(name, new Map([...options, ...(sections.get(name) ?? [])]));

  const warnings: string[] = [];
  if (missing.size) {
    warnings.push(
      `${path} includes files that are missing: ${[...missing].map(([pattern, place]) => `${quoted(pattern)} (${place})`).join(', ')}. ` +
        'Limits, a shaper or macros in them are not seen: copy them beside it and tune again.',
    );
  }
  if (!block) {
    warnings.push(
      `The SAVE_CONFIG block of ${path} is damaged, so Klipper disregards it and so does Unring. ` +
        'It must end the file, with "#*#" opening every line.',
    );
  }
  const places = new Map([...savedPlaces, ...set.places]);
  return {
    sections,
    places,
    files: [...set.files],
    isComplete: !missing.size,
    unmatched: [...set.unmatched],
    warnings,
  };
}
