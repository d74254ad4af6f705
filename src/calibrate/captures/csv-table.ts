// Reads a table of numbers as Klipper writes it, or as a spreadsheet saves it again.
import { CaptureError } from './capture.js';
import { Rows } from './samples.js';

const MAX_LINES_BEFORE_DATA = 100;
const MAX_LINE_LENGTH = 4096;
const SEPARATORS = ['\t', ';', '|', ',', ' '];
/** Such as 9,278 or 9.278, where the mark may stand before decimals or between thousands. */
const MAYBE_GROUPED = /^\s*[-−+]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*\s*$/;
const LINES_THAT_SHOW_THE_MARK = 2000;

export interface CsvTable {
  /** Each column's heading, in lower case. Empty if there is no heading row. */
  headings: string[];
  /** Reads the numbers in some columns. `cutShort` says that the file stops in the middle of a line. */
  read(columns: readonly number[], maxRows?: number): { values: Float64Array[]; cutShort: boolean };
}

function splitCells(line: string, separator: string): string[] {
  if (separator === ' ') return line.trim().split(/\s+/);
  if (!line.includes('"')) return line.split(separator);
  const cells = [''];
  line.split('"').forEach((part, i) => {
    const [first, ...others] = i % 2 ? [part] : part.split(separator);
    cells[cells.length - 1] += first;
    cells.push(...others);
  });
  return cells;
}

/** Of a point and a comma, the later is taken for the decimal mark. */
function parseCell(cell = ''): number {
  const plain = Number(cell);
  if (plain || (cell.includes('0') && plain === 0)) return plain;
  const text = cell.replace(/[\s'’]/g, '').replace('−', '-');
  const hasDecimalComma = text.lastIndexOf(',') > text.lastIndexOf('.');
  return Number(
    (hasDecimalComma ? text.replaceAll('.', '').replace(',', '.') : text.replaceAll(',', '')) || NaN,
  );
}

/**
 * The decimal mark of each column, from the numbers that leave no doubt: the column's own, or else the whole
 * table's. Undefined where there are none, or they disagree.
 */
function decimalMarks(data: string, separator: string, columns: readonly number[]): (string | undefined)[] {
  const lines = data.split(/[\r\n]+/, LINES_THAT_SHOW_THE_MARK).filter((line) => !isComment(line));
  const rows = lines.map((line) => splitCells(line.slice(0, MAX_LINE_LENGTH), separator));
  const marksIn = (cells: readonly string[]): Set<string> =>
    new Set(
      cells
        .filter((cell) => !MAYBE_GROUPED.test(cell) && Number.isFinite(parseCell(cell)))
        .flatMap((cell) => /[.,](?=[^.,]*$)/.exec(cell) ?? []),
    );
  const ofTable = marksIn(rows.flat());
  return columns.map((column) => {
    const own = marksIn(rows.map((cells) => cells[column] ?? ''));
    const [mark, other] = own.size ? own : ofTable;
    return other ? undefined : mark;
  });
}

function isData(line: string, separator: string): boolean {
  const cells = splitCells(line, separator).filter((cell) => cell.trim());
  const numbers = cells.filter((cell) => MAYBE_GROUPED.test(cell) || Number.isFinite(parseCell(cell)));
  return numbers.length >= Math.max(2, cells.length - 1);
}

const decimalsOf = (cell = ''): number => /[.,](\d*)/.exec(cell)?.[1].length ?? 0;
const isBlank = (line: string): boolean => /^[\s,;|"]*$/.test(line);
/** A spreadsheet's errors, such as #N/A and #DIV/0!, also start with a hash. */
const isComment = (line: string): boolean => /^#(?!N\/A|[A-Z/0]+[!?])/.test(line);

export function csvTable(text: string): CsvTable | undefined {
  const lines = (): IterableIterator<RegExpExecArray> => text.matchAll(/[^\r\n]+/g);
  const before: string[] = [];
  for (const { 0: line, index: dataStart } of lines()) {
    if (before.length > MAX_LINES_BEFORE_DATA || line.length > MAX_LINE_LENGTH) break;
    const separator = SEPARATORS.find((candidate) => isData(line, candidate));
    if (!separator) {
      before.push(line);
      continue;
    }
    const heading = before.findLast((earlier) => /time|freq|hz/i.test(earlier)) ?? '';
    const headings = splitCells(heading.replace(/^\s*#\s*/, ''), separator).map((cell) =>
      cell.normalize('NFKC').replace('#', '').trim().toLowerCase(),
    );
    return {
      headings: heading ? headings : splitCells(line, separator).map(() => ''),
      read: (columns, maxRows) => readColumns(text, dataStart, separator, columns, maxRows),
    };
  }
  return undefined;
}

function readColumns(
  text: string,
  dataStart: number,
  separator: string,
  columns: readonly number[],
  maxRows?: number,
): ReturnType<CsvTable['read']> {
  const rows = new Rows(columns.length, maxRows);
  const nextLine = /[^\r\n]+/g;
  nextLine.lastIndex = dataStart;
  let previous: string[] = [];
  let marks: ReturnType<typeof decimalMarks> | undefined;
  const numberIn = (cell: string | undefined, i: number): number => {
    const mark = cell && MAYBE_GROUPED.exec(cell)?.[1];
    if (!mark) return parseCell(cell);
    marks ??= decimalMarks(text.slice(dataStart), separator, columns);
    if (!marks[i] && mark === ',')
      throw new CaptureError(
        `has "${cell.trim()}" in column ${columns[i] + 1} of data row ${rows.count + 1}, where the comma may mark decimals or ` +
          'thousands. Save it without thousands separators and with decimal points, or use the file that Klipper wrote.',
      );
    return parseCell(mark === (marks[i] ?? '.') ? cell : cell.replaceAll(mark, ''));
  };
  for (let match = nextLine.exec(text); match; match = nextLine.exec(text)) {
    const cells = splitCells(match[0].slice(0, MAX_LINE_LENGTH), separator);
    const row = columns.map((column, i) => numberIn(cells[column], i));
    const bad = row.findIndex((value) => !Number.isFinite(value));
    if (nextLine.lastIndex === text.length && rows.count && !isBlank(match[0])) {
      const isShorter = previous.every((cell) => decimalsOf(cell) === 6) && decimalsOf(cells.at(-1)) < 6;
      if (bad >= 0 || isShorter) return { values: rows.columns(), cutShort: true };
    }
    if (bad < 0) rows.add(row);
    else if (!isBlank(match[0]) && !isComment(match[0])) {
      const cell = JSON.stringify(cells[columns[bad]]?.slice(0, 20) ?? '').replace(/\p{C}/gu, '?');
      throw new CaptureError(
        `has ${cell} in place of a number in column ${columns[bad] + 1} of data row ${rows.count + 1}. Correct it, or copy the file again.`,
      );
    }
    previous = cells;
  }
  return { values: rows.columns(), cutShort: false };
}
