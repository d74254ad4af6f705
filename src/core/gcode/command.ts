// Finds a line's command, and an extended command's parameters, by Klipper's rules.
import { LineFault } from './line-fault.js';

export interface Command {
  /** In upper case. Empty if the line holds nothing that Klipper could run. */
  readonly name: string;
  /** What follows the name, in upper case, without comment or checksum. */
  readonly rest: string;
}

const NO_COMMAND: Command = { name: '', rest: '' };
// A name is a run of letters and whatever precedes the next letter, so "G1X5" is G1 but "G01" is not.
const NAME = /^(N(?![A-Z_])[^A-Z_*]*)?([A-Z_]+[^A-Z_*]*)/;
const MESSAGE = /^M11[78](?=\s)/;

export function parseCommand(text: string): Command {
  const comment = text.indexOf(';');
  if (comment === 0) return NO_COMMAND;
  const code = (comment < 0 ? text : text.slice(0, comment)).trim().toUpperCase();
  const match = NAME.exec(code);
  if (!match) return NO_COMMAND;
  const { 0: whole, 1: lineNumber, 2: name } = match;
  const rest = code.slice(whole.length);
  return {
    name: MESSAGE.exec(name)?.[0] ?? name.trimEnd(),
    rest: lineNumber ? rest.replace(/\*\d+$/, '') : rest,
  };
}

/** Whether this is G0, G1, G2 or G3. */
export const isMotionCommand = ({ name }: Command): boolean => /^G[0-3]$/.test(name);

const NUMBER = /^[-+]?(\d+(\.\d*)?|\.\d+)(E[-+]?\d+)?$/;
/** No setting or coordinate of a printer comes near this, and it keeps every sum finite. */
export const LARGEST_NUMBER = 1e9;

export function malformedNumber(word: string): LineFault {
  return new LineFault(
    `${word} needs a plain decimal number between -${LARGEST_NUMBER} and ${LARGEST_NUMBER}. ` +
      "Correct the line, or the slicer's custom G-code that wrote it.",
  );
}

/** The NAME=VALUE parameters of an extended command. */
export class Parameters {
  private readonly values = new Map<string, string>();

  constructor({ rest }: Command) {
    for (const token of rest.match(/(?:[^\s"'#]|"[^"]*"|'[^']*')+|#.*/g) ?? []) {
      const equals = token.indexOf('=');
      if (equals < 0 || token.startsWith('#')) continue;
      this.values.set(token.slice(0, equals), token.slice(equals + 1).replace(/["']/g, ''));
    }
  }

  get count(): number {
    return this.values.size;
  }

  text(name: string): string | undefined {
    return this.values.get(name);
  }

  number(name: string): number | undefined {
    const text = this.values.get(name);
    if (text === undefined) return undefined;
    if (!NUMBER.test(text) || Math.abs(Number(text)) > LARGEST_NUMBER) throw malformedNumber(name);
    return Number(text);
  }
}
