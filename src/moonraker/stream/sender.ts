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
  blocks: StreamBlock[];
  answered: Promise<void>;
  error?: PrinterError;
}

export class Sender {
  /** The last block that Klipper has accepted. */
  reached: StreamBlock | undefined;
  /** The last input line that may have run. */
  sentLine = 0;
  /** The motion time that Klipper has accepted. */
  seconds = 0;
  /** Those in flight, and those that failed. */
  private requests: Request[] = [];
  private completed = 0;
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

  /** After `settle`, takes back what the fence refused, to send it later. */
  retract({ moved }: { moved: boolean }): void {
    this.supply.putBack(this.requests.flatMap((request) => request.blocks));
    this.requests = [];
    this.moved = moved;
    this.noteStop(true);
  }

  private send(blocks: StreamBlock[]): void {
    const { flowing, moved } = this;
    const last = blocks[blocks.length - 1];
    const seconds = blocks.reduce((sum, block) => sum + block.seconds, 0);
    const script = this.protocol.request(blocks, {
      sequence: this.completed + this.requests.length + 1,
      flowing,
      moved,
    });
    const answered = this.socket.runGcode(script).then(
      () => {
        this.requests = this.requests.filter((other) => other !== request);
        this.completed++;
        this.reached = last;
        this.sentLine = last.inputLine;
        this.seconds += seconds;
      },
      (error: PrinterError) => {
        request.error = error;
        if (!refusalIn(error)) this.sentLine = Math.max(this.sentLine, last.inputLine);
      },
    );
    const request: Request = { blocks, answered: answered.then(this.onChange) };
    this.requests.push(request);
    this.primed = this.flowing = !last.drainsQueue && (flowing || seconds > 0);
    this.moved = false;
  }
}
