// Reads blocks ahead of the printer, and hands them out in batches that are sized by motion time.
import type { OutputBlock } from '../../core/contract.js';

const READ_AHEAD_SECONDS = 30;
const READ_AHEAD_BYTES = 4 * 2 ** 20;
/** Far below the 10 MiB at which Moonraker drops a socket. */
const MAX_BATCH_BYTES = 2 ** 19;
/** Keeps a block that falls just short of the time from drawing a whole second one into its batch. */
const SHORTFALL_SECONDS = 0.03;
/** How long a silent source may hold up a batch that is not full. */
const PATIENCE_MS = 1000;

export interface StreamBlock extends Omit<OutputBlock, 'inputStart' | 'inputEnd'> {
  /** How much of the input lies behind, from 0 to 1, if its size is known. */
  fraction?: number;
}

export class Supply {
  /** What the source threw, if it did. */
  failure: Error | undefined;
  private readonly blocks: StreamBlock[] = [];
  private seconds = 0;
  private bytes = 0;
  private ended = false;
  private stopped = false;
  private silent = false;
  private wakeReader = (): void => {};

  constructor(
    source: AsyncIterable<StreamBlock>,
    private readonly onChange: () => void,
  ) {
    this.read(source).catch((error: Error) => {
      this.failure = error;
      onChange();
    });
  }

  get exhausted(): boolean {
    return this.ended && !this.blocks.length;
  }

  /** The next batch, or none if it has to be waited for. A block that drains the queue always ends one. */
  take(targetSeconds: number): StreamBlock[] {
    let [count, seconds, bytes, full] = [0, 0, 0, false];
    while (!full && count < this.blocks.length) {
      const block = this.blocks[count++];
      seconds += block.seconds;
      bytes += block.text.length;
      full = block.drainsQueue || seconds >= targetSeconds - SHORTFALL_SECONDS || bytes >= MAX_BATCH_BYTES;
    }
    if (!full && !this.silent) return [];
    this.seconds -= seconds;
    this.bytes -= bytes;
    this.wakeReader();
    return this.blocks.splice(0, count);
  }

  /** Takes back blocks that the printer refused before running any of them. */
  putBack(blocks: readonly StreamBlock[]): void {
    this.blocks.unshift(...blocks);
    blocks.forEach((block) => this.count(block));
  }

  stop(): void {
    this.stopped = true;
    this.wakeReader();
  }

  private count(block: StreamBlock): void {
    this.seconds += block.seconds;
    this.bytes += block.text.length;
  }

  private add(block: StreamBlock): void {
    this.blocks.push(block);
    this.count(block);
    this.onChange();
  }

  private async read(source: AsyncIterable<StreamBlock>): Promise<void> {
    const silence = setTimeout(() => {
      this.silent = true;
      this.onChange();
    }, PATIENCE_MS).unref();
    let last: StreamBlock | undefined;
    for await (const block of source) {
      this.silent = false;
      this.add((last = block));
      while (!this.stopped && (this.seconds > READ_AHEAD_SECONDS || this.bytes > READ_AHEAD_BYTES))
        await new Promise<void>((resolve) => (this.wakeReader = resolve));
      if (this.stopped) return;
      silence.refresh();
    }
    this.ended = true;
    // A reply means only that the lines are planned; this one's means that the head has stopped.
    this.add({ ...last, text: 'M400\n', seconds: 0, inputLine: last?.inputLine ?? 0, drainsQueue: true });
  }
}
