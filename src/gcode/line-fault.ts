// The refusal of one line of a file.
import { UnringError } from '../errors.js';

const MOST_QUOTED = 60;

/** Thrown where the line's number is not at hand; whoever counts the lines turns it into `refusalAt`. */
export class LineFault extends Error {}

/** `problem` names the cause and the remedy. Only printable ASCII is quoted, as the file may hold anything. */
export function refusalAt(lineNumber: number, text: string, problem: string): UnringError {
  const line = text.trim();
  const quote = line.slice(0, MOST_QUOTED).replace(/[^ -~]/g, '?') + (line.length > MOST_QUOTED ? '...' : '');
  return new UnringError(`G-code line ${lineNumber} (${quote}): ${problem}`);
}
