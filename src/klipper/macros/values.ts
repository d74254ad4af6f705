// The values of a macro's template, when part of what it reads is not known until it runs.
//
// What is not known stands as private-use characters in a string. So it passes through joining and
// splitting as any text does, and comes out in the command that the template writes.

/** An object whose members are worked out on demand, such as `printer` or `params`. */
export class Lookup {
  constructor(
    readonly get: (key: string) => Value,
    /** Its keys are single letters, so finding one in its text is finding it among them. */
    readonly hasLetterKeys = false,
  ) {}
}

/** One of a few texts, as when a macro picks its command for a retraction. Only writing it out tells them apart. */
export class OneOf {
  constructor(readonly texts: string[]) {}
}

export type Value =
  string | number | boolean | null | undefined | Value[] | Map<string, Value> | Lookup | OneOf;

/** Any value without a line break, or none at all. */
export const UNKNOWN = '\uf8f0';
/** The same, but it may run on into another line, which reads as a command that nobody knows. */
const UNKNOWN_LINES = `${UNKNOWN}\n? `;
/** All the parameters that the file gave to the outermost macro. */
export const RAW_PARAMETERS = '\uf8f1';
export const SYMBOLS = /[\ue000-\uf8ff]+/g;

/** A dictionary of which only `enable` is known. */
export const SWITCHED_OFF = new Lookup((key) => (key === 'enable' ? false : UNKNOWN));

const MOST_ITEMS = 2000;
const MOST_TEXTS = 4;
const FIRST_SYMBOL = 0xe000;

/** A value that is surely there: a parameter as text or as a number, or a setting before the macro ran. */
export interface Named {
  kind: 'text' | 'number' | 'setting';
  name: string;
  times: number;
}

export function named({ kind, name, times }: Named): string {
  if (!/^\w+$/.test(name)) return UNKNOWN;
  return `${kind} ${name} ${times};`.replace(/./g, (letter) =>
    String.fromCharCode(FIRST_SYMBOL + letter.charCodeAt(0)),
  );
}

export function asNamed(value: Value): Named | undefined {
  if (typeof value !== 'string' || !/^[\ue000-\ue07f]+$/.test(value)) return undefined;
  const text = value.replace(/./g, (letter) => String.fromCharCode(letter.charCodeAt(0) - FIRST_SYMBOL));
  const [, kind, name, times] = /^(text|number|setting) (\w+) ([\d.e+-]+);$/.exec(text) ?? [];
  return kind ? { kind: kind as Named['kind'], name, times: Number(times) } : undefined;
}

export const isSymbolic = (value: Value): value is string =>
  typeof value === 'string' && value.search(SYMBOLS) >= 0;

/** A single value that is known outright. */
export const isPlain = (value: Value): value is string | number | boolean | null | undefined =>
  value === null || (typeof value !== 'object' && !isSymbolic(value));

/** Whether there is a value at all. Undefined if that is not known. */
export const isDefined = (value: Value): boolean | undefined =>
  value === UNKNOWN || value === UNKNOWN_LINES ? undefined : value !== undefined;

export function hasLineBreak(value: Value): boolean {
  if (value instanceof OneOf) return value.texts.some(hasLineBreak);
  if (value instanceof Map) return [...value].some(hasLineBreak);
  return Array.isArray(value) ? value.some(hasLineBreak) : typeof value === 'string' && value.includes('\n');
}

/** Lists of lists can double with each line of a template. One that has grown too large is no longer known. */
export function bounded(value: Value): Value {
  const items = [value];
  for (const item of items) {
    if (items.length > MOST_ITEMS) return UNKNOWN_LINES;
    if (item instanceof Map || Array.isArray(item)) for (const part of item.values()) items.push(part);
  }
  return value;
}

/** Something made of `parts`. A line break in one of them could start any command. */
export const unknownFrom = (...parts: Value[]): string => (hasLineBreak(parts) ? UNKNOWN_LINES : UNKNOWN);

export function eitherOf(a: Value, b: Value): Value {
  if (a === b) return a;
  const choices = new Set(
    [a, b].flatMap((value): Value[] => (value instanceof OneOf ? value.texts : [value])),
  );
  const texts = [...choices].filter((value): value is string => typeof value === 'string' && isPlain(value));
  return texts.length === choices.size && texts.length <= MOST_TEXTS ? new OneOf(texts) : unknownFrom(a, b);
}

/** Undefined if it is not known. */
export function truthOf(value: Value): boolean | undefined {
  if (isPlain(value)) return Boolean(value);
  if (Array.isArray(value)) return value.length > 0;
  if (value instanceof Map) return value.size > 0;
  return asNamed(value)?.kind === 'text' || undefined;
}

/** As Jinja would print it. */
export function textOf(value: Value): string {
  if (typeof value === 'string' || typeof value === 'number') return String(value);
  if (typeof value === 'boolean') return value ? 'True' : 'False';
  if (value === undefined) return '';
  return value === null ? 'None' : unknownFrom(value);
}

/** A number, a named value as a number, or UNKNOWN. */
export function numberOf(value: Value): number | string {
  if (typeof value === 'number' || typeof value === 'boolean') return Number(value);
  const symbol = asNamed(value);
  if (symbol) return named(symbol.kind === 'text' ? { ...symbol, kind: 'number' } : symbol);
  const isNumber =
    typeof value === 'string' && /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d{1,2})?$/i.test(value.trim());
  return isNumber ? Number(value) : UNKNOWN;
}
