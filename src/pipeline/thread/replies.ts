// What the compensating thread answers, as numbers. Each record starts with its kind.
import type { MovePoints } from '../../emit/move-points.js';
import type { CompensationTotals } from '../compensation.js';
import type { PagePipe } from './page-pipe.js';

const [MARK, CHUNK, TOTALS, REFUSAL, FAULT] = [0, 1, 2, 3, 4];
/** A chunk is a head and then its arrays, which go one knot past the last, as the search for straight runs does. */
const [CHUNK_HEAD, CHUNK_ARRAYS] = [13, 6];
const LONGEST_TEXT = 4000;

/** A `ReplyWriter`'s calls come out of `readReply` as the same calls. */
export interface Replies {
  /** Its arrays are valid only during the call. */
  chunk(points: MovePoints): void;
  mark(steps: number): void;
  totals(totals: CompensationTotals): void;
  /** A refusal is an `UnringError`, and anything else a fault of ours. */
  fail(message: string, isRefusal: boolean): void;
}

export class ReplyWriter implements Replies {
  constructor(private readonly pipe: PagePipe) {}

  chunk(chunk: MovePoints): void {
    const { first, last, end, area } = chunk;
    const { values } = this.pipe;
    const count = last + 2 - first;
    let at = this.pipe.reserve(CHUNK_HEAD + CHUNK_ARRAYS * count);
    values[at++] = CHUNK;
    values[at++] = count;
    values[at++] = Number(chunk.startsStroke);
    values[at++] = chunk.knotSeconds;
    values[at++] = chunk.alternatingGain;
    values.set(end ? [end.x, end.y, end.laid, end.retracted] : [NaN], at);
    values.set(area[0], at + 4);
    values.set(area[1], at + 6);
    at += 8;
    const arrays = [chunk.x, chunk.y, chunk.z, chunk.laid, chunk.retracted];
    for (let i = 0; i < arrays.length; i++, at += count)
      values.set(arrays[i].subarray(first, first + count), at);
    integersAt(values, at, count).set(chunk.moveIndex.subarray(first, first + count));
  }

  mark(steps: number): void {
    const at = this.pipe.reserve(2);
    this.pipe.values[at] = MARK;
    this.pipe.values[at + 1] = steps;
  }

  totals({ addedSeconds, slowedSeconds, unresolvedPeaks, worstDeviationMm }: CompensationTotals): void {
    this.write([TOTALS, addedSeconds, slowedSeconds, unresolvedPeaks, worstDeviationMm]);
  }

  fail(message: string, isRefusal: boolean): void {
    this.writeText(isRefusal ? REFUSAL : FAULT, message);
  }

  private writeText(kind: number, text: string): void {
    const bytes = Buffer.from(text).subarray(0, LONGEST_TEXT);
    this.write([kind, bytes.length, ...bytes]);
  }

  private write(record: number[]): void {
    this.pipe.values.set(record, this.pipe.reserve(record.length));
  }
}

const integersAt = (
  { buffer, byteOffset, BYTES_PER_ELEMENT }: Float64Array,
  at: number,
  count: number,
): Int32Array => new Int32Array(buffer, byteOffset + at * BYTES_PER_ELEMENT, count);

/** Reads the record at `at`, and returns where the next begins. */
export function readReply(replies: Replies, values: Float64Array, at: number): number {
  const kind = values[at];
  if (kind === MARK) {
    replies.mark(values[at + 1] | 0);
    return at + 2;
  }
  return kind === CHUNK ? readChunk(replies, values, at) : readRare(replies, values, at);
}

function readChunk(replies: Replies, values: Float64Array, at: number): number {
  const count = values[at + 1] | 0;
  const start = (i: number): number => at + CHUNK_HEAD + i * count;
  const array = (i: number): Float64Array => values.subarray(start(i), start(i + 1));
  replies.chunk({
    x: array(0),
    y: array(1),
    z: array(2),
    laid: array(3),
    retracted: array(4),
    moveIndex: integersAt(values, start(5), count),
    first: 0,
    last: count - 2,
    startsStroke: values[at + 2] === 1,
    knotSeconds: values[at + 3],
    alternatingGain: values[at + 4],
    end: Number.isNaN(values[at + 5])
      ? undefined
      : { x: values[at + 5], y: values[at + 6], laid: values[at + 7], retracted: values[at + 8] },
    area: [
      [values[at + 9], values[at + 10]],
      [values[at + 11], values[at + 12]],
    ],
  });
  return start(CHUNK_ARRAYS);
}

function readRare(replies: Replies, values: Float64Array, at: number): number {
  const kind = values[at];
  if (kind === TOTALS) {
    const [addedSeconds, slowedSeconds, unresolvedPeaks, worstDeviationMm] = values.subarray(at + 1, at + 5);
    replies.totals({ addedSeconds, slowedSeconds, unresolvedPeaks, worstDeviationMm });
    return at + 5;
  }
  const end = at + 2 + values[at + 1];
  const text = Buffer.from([...values.subarray(at + 2, end)]).toString();
  replies.fail(text, kind === REFUSAL);
  return end;
}
