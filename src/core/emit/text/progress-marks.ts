// Keeps the slicer's M73 marks in step with a faster print.
import type { OutputBlock } from './output-buffer.js';

/** P and R are the percent done and the minutes left. Q and S are the same for Prusa's silent mode. */
const MARK = /^M73 ([PQ])(\d+)(?: ([RS])(\d+))?/gm;
/** Bounds memory. A slicer writes one for each percent and each minute. */
const MOST_MARKS = 20_000;

export interface ProgressMark {
  /** Where it stands in the output, in bytes and in time, and the room that it has there. */
  offset: number;
  seconds: number;
  length: number;
  letters: string;
  /** The slicer's own estimate of the whole print. */
  slicedMinutes: number;
}

const textOf = (letters: string, percent: number, minutes: number): string =>
  `M73 ${letters[0]}${percent}${letters[1] ? ` ${letters[1]}${Math.round(minutes)}` : ''}`;

/** In a stream the end is not known yet, so the minutes left are scaled by the saving so far. */
export class ProgressMarks {
  readonly marks: ProgressMark[] = [];
  private readonly slicedMinutes = new Map<string, number>();
  private offset = 0;
  private seconds = 0;

  /** `timeRatio` is that of the output so far to the sliced file's. No mark changes its length but to gain room. */
  rescale(block: OutputBlock, timeRatio: number): OutputBlock {
    let growth = 0;
    const text = block.text.replace(MARK, (mark, done, percent, left = '', minutes = '0', at: number) => {
      const letters = done + left;
      const slicedMinutes = Math.max(this.slicedMinutes.get(letters) ?? 0, Number(minutes));
      this.slicedMinutes.set(letters, slicedMinutes);
      const { length } = textOf(letters, 100, slicedMinutes);
      const { seconds } = this;
      if (this.marks.length < MOST_MARKS)
        this.marks.push({ offset: this.offset + growth + at, seconds, length, letters, slicedMinutes });
      const scaled = textOf(
        letters,
        Math.min(Number(percent), 100),
        Number(minutes) * Math.min(timeRatio, 1),
      ).padEnd(length);
      growth += scaled.length - mark.length;
      return scaled;
    });
    this.offset += text.length;
    this.seconds += block.seconds;
    return text === block.text ? block : { ...block, text };
  }
}

/** In a file they are set again once the whole time is known. Gives each one's text, and where to write it. */
export function settledMarks(
  marks: readonly ProgressMark[],
  { outputSeconds, slicedSeconds }: { outputSeconds: number; slicedSeconds: number },
): { offset: number; text: string }[] {
  const timeRatio = Math.min(outputSeconds / slicedSeconds, 1);
  return marks.flatMap(({ offset, seconds, length, letters, slicedMinutes }, i) => {
    // The slicer's last mark says that the print is done, whatever its end code still takes.
    if (marks.findLastIndex((mark) => mark.letters === letters) === i) return [];
    const done = seconds / outputSeconds;
    const text = textOf(letters, Math.floor(100 * done), slicedMinutes * timeRatio * (1 - done));
    return { offset, text: text.padEnd(length) };
  });
}
