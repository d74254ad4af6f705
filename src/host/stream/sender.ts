// Keeps Klipper's short buffer filled, and knows exactly which requests have run.
import type { PrinterError } from '../printer.js';
import type { PrinterSocket } from '../socket.js';
import { refusalIn, type StreamProtocol } from './protocol.js';
import type { StreamBlock, Supply } from './supply.js';

// From rest, Klipper plans down to a stop unless it gets a whole buffer at once: 1 s, or 2 s in v0.13.0.
const FIRST_REQUEST_SECONDS = 2.5;
// After that, short requests let a pause in soon, and three of them ride out a delay of about 0.7 s.
const REQUEST_SECONDS = 0.25;
const REQUESTS_IN_FLIGHT = 3;

interface Request {
  sequence: number;
  blocks: StreamBlock[];
  answered: Promise<void>;
  error?: PrinterError;
}

const secondsOf = (blocks: StreamBlock[]): number => blocks.reduce((sum, block) => sum + block.seconds, 0);

export class Sender {
  /** The last block that is known to have run. */
  reached: StreamBlock | undefined;
  /** The motion time that is known to have run. */
  seconds = 0;
  /** Those in flight, and those that failed. */
  private requests: Request[] = [];
  /** Those that were answered without an error, which a skipped one is too. */
  private unconfirmed: Request[] = [];
  private sequence = 0;
  private primed = false;
  private flowing = false;
  private moved = false;

  constructor(
    private readonly socket: PrinterSocket,
    private readonly protocol: StreamProtocol,
    private readonly supply: Supply,
    private readonly onChange: () => void,
  ) {}

  get idle(): boolean {
    return !this.requests.length;
  }

  /** The first failure. The fence refuses every request behind it. */
  get error(): PrinterError | undefined {
    return this.requests.find((request) => request.error)?.error;
  }

  /** The last input line that may have run. */
  get sentLine(): number {
    const failed = this.requests.filter(({ error }) => error && !refusalIn(error));
    return ([...this.unconfirmed, ...failed].at(-1)?.blocks.at(-1) ?? this.reached)?.inputLine ?? 0;
  }

  /** Takes the printer's word that every request before `sequence` has run. */
  confirm(sequence: number): void {
    while (this.unconfirmed[0]?.sequence < sequence) {
      const [{ blocks }] = this.unconfirmed.splice(0, 1);
      this.reached = blocks.at(-1);
      this.seconds += secondsOf(blocks);
    }
  }

  /** Sends as much as is due. */
  fill(): void {
    // With nothing in flight, the head has stopped or is about to.
    if (this.idle) this.primed = false;
    // Nothing is queued behind a wait, so that a pause or a cancel comes first when it is over.
    while (this.requests.length < REQUESTS_IN_FLIGHT && !this.requests.at(-1)?.blocks.at(-1)?.drainsQueue) {
      const blocks = this.supply.take(this.primed ? REQUEST_SECONDS : FIRST_REQUEST_SECONDS);
      if (!blocks.length) return;
      this.send(blocks);
    }
  }

  /** Says that the head has stopped; `planned` is false for an underrun. */
  noteStop(planned: boolean): void {
    this.primed = false;
    if (planned) this.flowing = false;
  }

  async settle(): Promise<void> {
    await Promise.all(this.requests.map((request) => request.answered));
  }

  /** After `settle` and a fresh `confirm`, takes back what the fence held back, to send it later. */
  retract({ moved }: { moved: boolean }): void {
    const held = [...this.unconfirmed.splice(0), ...this.requests.splice(0)];
    held.sort((a, b) => a.sequence - b.sequence);
    this.supply.putBack(held.flatMap((request) => request.blocks));
    this.sequence -= held.length;
    this.moved = moved;
    this.noteStop(true);
  }

  private send(blocks: StreamBlock[]): void {
    const { flowing, moved } = this;
    const last = blocks[blocks.length - 1];
    const sequence = ++this.sequence;
    const answered = this.socket.runGcode(this.protocol.request(blocks, { sequence, flowing, moved })).then(
      () => {
        this.requests = this.requests.filter((other) => other !== request);
        this.unconfirmed.push(request);
      },
      (error: PrinterError) => void (request.error = error),
    );
    const request: Request = { sequence, blocks, answered: answered.then(this.onChange) };
    this.requests.push(request);
    this.primed = this.flowing = !last.drainsQueue && (flowing || secondsOf(blocks) > 0);
    this.moved = false;
  }
}
