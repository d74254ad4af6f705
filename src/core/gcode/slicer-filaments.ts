// What a slicer has noted of its filaments among the settings at either end of a file.
import type { SlicedFilament } from '../model/melt-choice.js';

export interface FilamentSettings extends SlicedFilament {
  /** OrcaSlicer's measurements for its adaptive advance: lines of "advance, mm³/s, mm/s²". */
  readonly adaptiveAdvance?: string;
}

/** One of a list of texts, as PrusaSlicer and its forks write it: quoted with C's escapes, or bare. */
const ITEM = /(?:^|;)\s*(?:"((?:[^"\\]|\\.)*)"|([^;]*))/g;
const ESCAPES: Record<string, string> = { n: '\n', r: '\r' };

const fromUtf8 = (latin1: string): string =>
  new TextDecoder().decode(Uint8Array.from(latin1, (byte) => byte.charCodeAt(0)));

function texts(list = ''): (string | undefined)[] {
  return [...fromUtf8(list).matchAll(ITEM)].map(
    ([, quoted, bare]) =>
      (quoted?.replace(/\\(.)/g, (_, letter) => ESCAPES[letter] ?? letter) ?? bare).trim() || undefined,
  );
}

/** The filaments that the print uses. `text` has one character per byte. */
export function filamentsIn(text: string): FilamentSettings[] {
  const setting = (key: string): string | undefined =>
    new RegExp(`^;[ \\t]*(?:${key})(.{0,20000})`, 'm').exec(text)?.[1];
  // The second of each pair is Creality Print's before version 5, and Simplify3D's.
  const names = texts(setting('filament_settings_id = |Material Name:'));
  const types = texts(setting('filament_type = |printMaterial,'));
  const tables = texts(setting('adaptive_pressure_advance_model = '));
  const lengths = setting('filament used \\[mm\\] = ')?.split(',').map(Number);
  return Array.from({ length: Math.max(names.length, types.length) }, (_, i) => ({
    name: names[i],
    type: types[i],
    adaptiveAdvance: tables[i],
  })).filter(({ name, type }, i) => (name ?? type) && (!lengths || lengths[i] > 0));
}
