// Carries records of numbers one way between two threads, through a ring of pages in shared memory.

/** The counters at the start of the memory. Each page starts with how much of it is used. */
const [PAGES_SENT, PAGES_READ, COUNTERS] = [0, 1, 2];
const COUNTER_BYTES = COUNTERS * Int32Array.BYTES_PER_ELEMENT;

/** What both ends make their pipe from. It can be posted to a thread. */
export interface PipeMemory {
  buffer: SharedArrayBuffer;
  pageSize: number;
}

export function pipeMemory(pages: number, pageSize: number): PipeMemory {
  const buffer = new SharedArrayBuffer(COUNTER_BYTES + pages * pageSize * Float64Array.BYTES_PER_ELEMENT);
  return { buffer, pageSize };
}

/** Reads the record at `at`, and returns where the next begins. */
export type RecordReader = (values: Float64Array, at: number) => number;

/** One end. It never waits by itself, since each thread has something better to do first. */
export class PagePipe {
  readonly values: Float64Array;
  private readonly counters: Int32Array;
  private readonly pageSize: number;
  private readonly pages: number;
  /** Of the page being written. */
  private pageStart = 0;
  private used = 1;

  constructor(
    { buffer, pageSize }: PipeMemory,
    /** Called once a page has been sent or read, which the other thread may be waiting for. */
    private readonly onChange: () => void,
    /** For the writer: called after each page is sent. It must return only once `hasRoom`. */
    private readonly makeRoom: () => void = () => {},
  ) {
    this.counters = new Int32Array(buffer, 0, COUNTERS);
    this.values = new Float64Array(buffer, COUNTER_BYTES);
    this.pageSize = pageSize;
    this.pages = this.values.length / pageSize;
  }

  private get unreadPages(): number {
    return Atomics.load(this.counters, PAGES_SENT) - Atomics.load(this.counters, PAGES_READ);
  }

  get hasRoom(): boolean {
    return this.unreadPages < this.pages;
  }

  get hasPage(): boolean {
    return this.unreadPages > 0;
  }

  /** Where in `values` to write a record of `size` numbers, before the pipe is used again. */
  reserve(size: number): number {
    if (this.used + size > this.pageSize) this.turnPage(size);
    const at = this.pageStart + this.used;
    this.used += size;
    return at;
  }

  /** Sends the page being written, however little it holds. */
  flush(): void {
    if (this.used === 1) return;
    this.values[this.pageStart] = this.used;
    const sent = Atomics.add(this.counters, PAGES_SENT, 1) + 1;
    this.pageStart = (sent % this.pages) * this.pageSize;
    this.used = 1;
    this.onChange();
    this.makeRoom();
  }

  /** Call it only if `hasPage`. */
  readPage(read: RecordReader): void {
    const { values } = this;
    const start = (Atomics.load(this.counters, PAGES_READ) % this.pages) * this.pageSize;
    for (let at = start + 1, end = start + values[start]; at < end;) at = read(values, at);
    Atomics.add(this.counters, PAGES_READ, 1);
    this.onChange();
  }

  private turnPage(size: number): void {
    if (size >= this.pageSize) throw new RangeError(`A record of ${size} numbers does not fit a page`);
    this.flush();
  }
}
