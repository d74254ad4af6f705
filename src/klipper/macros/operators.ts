// Jinja's operators, filters and tests, giving UNKNOWN wherever the result is not certain.
import {
  asNamed,
  isDefined,
  isPlain,
  isSymbolic,
  Lookup,
  named,
  numberOf,
  textOf,
  truthOf,
  UNKNOWN,
  unknownFrom,
  type Value,
} from './values.js';

const LONGEST_TEXT = 10_000;

const NUMERIC: Record<string, (a: number, b: number) => number | boolean> = {
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  '/': (a, b) => a / b,
  '<': (a, b) => a < b,
  '>': (a, b) => a > b,
  '<=': (a, b) => a <= b,
  '>=': (a, b) => a >= b,
};

export const orUnknown = (truth: boolean | undefined): Value => truth ?? UNKNOWN;
export const negated = (truth: boolean | undefined): Value => (truth === undefined ? UNKNOWN : !truth);

export function member(object: Value, key: Value): Value {
  if (object instanceof Lookup && typeof key === 'string' && isPlain(key)) return object.get(key);
  if (object instanceof Map && typeof key === 'string' && isPlain(key)) return object.get(key);
  if (Array.isArray(object) && typeof key === 'number') return object.at(key);
  return unknownFrom(object);
}

function equals(a: Value, b: Value): boolean | undefined {
  if (!isPlain(a) || !isPlain(b)) return undefined;
  const comparable = (value: Value): Value => (typeof value === 'boolean' ? Number(value) : value);
  return comparable(a) === comparable(b);
}

function contains(whole: Value, part: Value): boolean | undefined {
  if (whole instanceof Lookup || whole instanceof Map) return isDefined(member(whole, part));
  if (typeof whole === 'string')
    return isPlain(whole) && isPlain(part) ? whole.includes(textOf(part)) : undefined;
  if (!Array.isArray(whole)) return undefined;
  const answers = whole.map((item) => equals(item, part));
  return answers.includes(true) || (answers.includes(undefined) ? undefined : false);
}

function scaled(value: Value, factor: number): Value {
  const symbol = asNamed(value);
  return symbol && symbol.kind !== 'text'
    ? named({ ...symbol, times: symbol.times * factor })
    : unknownFrom(value);
}

export function binary(operator: string, a: Value, b: Value): Value {
  if (operator === '==') return orUnknown(equals(a, b));
  if (operator === '!=') return negated(equals(a, b));
  if (operator === 'in') return orUnknown(contains(b, a));
  if (operator === 'not in') return negated(contains(b, a));
  if (operator === '~' || (operator === '+' && typeof a === 'string' && typeof b === 'string')) {
    const text = textOf(a) + textOf(b);
    return text.length > LONGEST_TEXT ? unknownFrom(text) : text;
  }
  if (typeof a === 'number' && typeof b === 'number') return NUMERIC[operator]?.(a, b) ?? UNKNOWN;
  if (operator === '*' && typeof a === 'number') return scaled(b, a);
  if (operator === '*' && typeof b === 'number') return scaled(a, b);
  if (operator === '/' && typeof b === 'number') return scaled(a, 1 / b);
  return unknownFrom(a, b);
}

export function withDefault(value: Value, fallback: Value): Value {
  const isThere = isDefined(value);
  return isThere ? value : isThere === false ? fallback : unknownFrom(value, fallback);
}

export function filter(name: string, value: Value, args: Value[]): Value {
  if ((name === 'default' || name === 'd') && args.length < 2)
    return withDefault(value, args.length ? args[0] : '');
  if (args.length) return unknownFrom(value, ...args);
  const number = numberOf(value);
  const numbers =
    Array.isArray(value) && value.length && value.every((item) => typeof item === 'number') && value;
  switch (name) {
    case 'float':
      return number;
    // A limit that loses its fraction is the same limit.
    case 'int':
      return typeof number === 'number' ? Math.trunc(number) : number;
    case 'abs':
      return typeof value === 'number' ? Math.abs(value) : UNKNOWN;
    case 'min':
    case 'max':
      return numbers ? numbers.reduce((a, b) => Math[name](a, b)) : unknownFrom(value);
    case 'string':
      return textOf(value);
    case 'upper':
      return value instanceof Lookup && value.hasLetterKeys ? value : textOf(value).toUpperCase();
    case 'lower':
      return textOf(value).toLowerCase();
  }
  return unknownFrom(value);
}

export function test(name: string, value: Value): boolean | undefined {
  const isThere = isDefined(value);
  if (name === 'defined') return isThere;
  if (name === 'undefined') return isThere === undefined ? undefined : !isThere;
  if (name === 'none') return isSymbolic(value) && !asNamed(value) ? undefined : value === null;
  if (name === 'true' || name === 'false') return isPlain(value) ? value === (name === 'true') : undefined;
  return undefined;
}

/** Python's "and" and "or", which give one of their operands. */
export function logical(operator: 'and' | 'or', a: Value, b: () => Value): Value {
  const decisive = operator === 'or';
  const truth = truthOf(a);
  if (truth !== undefined) return truth === decisive ? a : b();
  return unknownFrom(a, b());
}
