// Warnings, progress and tables for the terminal. Only results go to standard output.
import { clamp } from '../../core/math/numbers.js';

const BAR_WIDTH = 30;
const REDRAW_MS = 100;
const CLEAR_LINE = '\r\x1b[K';

export function warn(message: string): void {
  console.error(`${process.stderr.isTTY ? CLEAR_LINE : ''}warning: ${message}`);
}

/** A one-line bar on standard error that draws nothing unless that is a terminal. */
export class ProgressBar {
  private drawnAt = -Infinity;

  update(fraction: number, label = ''): void {
    if (!process.stderr.isTTY || performance.now() - this.drawnAt < REDRAW_MS) return;
    this.drawnAt = performance.now();
    const done = clamp(fraction || 0, 0, 1);
    const bar = '#'.repeat(Math.round(done * BAR_WIDTH)).padEnd(BAR_WIDTH, '-');
    const line = `[${bar}] ${String(Math.floor(done * 100)).padStart(3)}% ${label}`;
    process.stderr.write(CLEAR_LINE + line.slice(0, (process.stderr.columns || 80) - 1));
  }

  clear(): void {
    if (process.stderr.isTTY) process.stderr.write(CLEAR_LINE);
  }
}

/** Lines up columns: the first to the left and the others to the right. */
export function formatTable(rows: readonly (readonly string[])[]): string {
  const width = (column: number): number => Math.max(...rows.map((row) => row[column]?.length ?? 0));
  const pad = (cell: string, column: number): string =>
    column ? cell.padStart(width(column)) : cell.padEnd(width(0));
  return rows.map((row) => row.map(pad).join('  ').trimEnd()).join('\n');
}
