// Splits a line that a macro writes into its command and parameters, as Klipper does.
import { isSymbolic, Lookup, RAW_PARAMETERS, SYMBOLS, UNKNOWN, type Value } from './values.js';

export interface Call {
  /** In upper case. Part of it may be unknown. */
  name: string;
  parameters: Lookup;
  /** The parameters as they were written. */
  raw: string;
}

/** Each may have any value, or none. */
export const ANY_PARAMETERS = new Lookup(() => UNKNOWN);

const CLASSIC_NAME = /^[A-Z]\d+(\.\d+)?(?![\d._\ue000-\uf8ff])/;
const WORD = /(?:"[^"]*"|'[^']*'|\S)+/g;

export const isClassic = (name: string): boolean => CLASSIC_NAME.exec(name)?.[0] === name;

/** Keys with their values. A key that is not plain may stand for any. */
function classicPairs(line: string): [string, string][] {
  const words = line.toUpperCase().match(/[A-Z_]+\s*[^A-Z_\s]*|[^A-Z_\s]+/g) ?? [];
  return words.map((word) => {
    const [key] = /^[A-Z_]+/.exec(word) ?? [word];
    return [key, word.slice(key.length).trim()];
  });
}

function extendedPairs(raw: string): [string, string][] {
  return (raw.match(WORD) ?? []).map((word) => {
    const [key, ...value] = word.split('=');
    return [key.toUpperCase(), value.join('=').replace(/^(["'])(.*)\1$/, '$2')];
  });
}

/** Undefined for an empty line. `outermost` holds the parameters that RAW_PARAMETERS stands for. */
export function parseCall(whole: string, outermost: Lookup): Call | undefined {
  const line = whole.split(';')[0].trim();
  if (!line) return undefined;
  const [name] = CLASSIC_NAME.exec(line.toUpperCase()) ?? line.toUpperCase().split(/\s/);
  const raw = line.slice(name.length).trim();
  const pairs = isClassic(name) ? classicPairs(line) : extendedPairs(raw);
  const get = (key: string): Value => {
    for (const [written, value] of [...pairs].reverse()) {
      if (written === RAW_PARAMETERS) {
        const passedOn = outermost.get(key);
        if (passedOn !== undefined) return passedOn;
      } else if (isSymbolic(written) && matches(written, key)) return UNKNOWN;
      else if (written === key) return value;
    }
    return undefined;
  };
  return { name, raw, parameters: new Lookup(get, isClassic(name)) };
}

/** Whether a name that is partly unknown may be `name`, going by its known beginning. */
export const matches = (partial: string, name: string): boolean => name.startsWith(partial.split(SYMBOLS)[0]);
