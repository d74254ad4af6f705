// Splits a byte stream into lines of one character per byte.
import { parseCommand } from './command.js';
import { decodeGcode, withoutByteOrderMark } from './decode.js';
import { FileChecks } from './file-checks.js';
import { refusalAt } from './line-fault.js';

const LONGEST_LINE_MIB = 1;

// Carriage returns before a line feed stay on their line; any other ends a line, as editors show it.
const LONE_RETURN = /\r(?!\r{0,2}(\n|$))/g;

/** The last element is the unfinished line. */
const split = (text: string): string[] =>
  (text.includes('\r') ? text.replace(LONE_RETURN, '\n') : text).split('\n');

/** Yields the whole lines in each chunk, without their line feeds. Refuses a file that is not G-code. */
export async function* readLines(input: AsyncIterable<Uint8Array>): AsyncGenerator<string[]> {
  for await (const lines of readRawLines(input)) yield lines.map(withoutByteOrderMark);
}

/** The same with any byte-order marks left in, for a reader that counts the input's bytes. */
export async function* readRawLines(
  input: AsyncIterable<Uint8Array>,
  checks = new FileChecks(),
): AsyncGenerator<string[]> {
  let unfinished = '';
  for await (const text of decodeGcode(input)) {
    const lines = split(unfinished + text);
    // A piece is far shorter than the limit, so only a line begun in an earlier piece can pass it.
    if (lines[0].length > LONGEST_LINE_MIB * 2 ** 20) {
      const problem = `longer than the limit of ${LONGEST_LINE_MIB} MiB. Check that this is the slicer's G-code.`;
      throw refusalAt(checks.linesSeen + 1, lines[0], problem);
    }
    unfinished = lines.pop() ?? '';
    checks.check(lines);
    yield lines;
  }
  checks.check(unfinished ? [unfinished] : []);
  checks.end();
  if (!unfinished) return;
  // Klipper never runs a last line that has no line feed. Half of a number could send the head anywhere.
  // A comment or a carriage return shows that the command is whole, though.
  if (!/[;\r]/.test(unfinished) && parseCommand(withoutByteOrderMark(unfinished)).name)
    checks.cutLine = unfinished;
  yield [checks.cutLine ? `; not run: ${unfinished}` : unfinished];
}
