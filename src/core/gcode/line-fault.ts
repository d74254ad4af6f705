// The refusal of one line of a file.
import { UnringError } from '../errors.js';

const MOST_QUOTED = 60;

/** Thrown where the line's number is not at hand; whoever counts the lines turns it into `refusalAt`. */
export class LineFault extends Error {}

/** Only printable ASCII is quoted, as the file may hold anything. */
export function quoteLine(text: string): string {
  const line = text.trim();
  return line.slice(0, MOST_QUOTED).replace(/[^ -~]/g, '?') + (line.length > MOST_QUOTED ? '...' : '');
}

/** `problem` names the cause and the remedy. */
export function refusalAt(lineNumber: number, text: string, problem: string): UnringError {
  return new UnringError(`G-code line ${lineNumber} (${quoteLine(text)}): ${problem}`);
}
