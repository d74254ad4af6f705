// This thread's side of compensation in another: sends the moves, and emits the chunks and runs the steps in order.
import type { ExtruderDuty } from '../../compensation/extruder/extruder-inverse.js';
import type { Ceiling } from '../../compensation/limits/ceiling.js';
import type { MovePoints } from '../../emit/move-points.js';
import { UnringError } from '../../errors.js';
import type { Move, TimedMove } from '../../motion/steps.js';
import type { Compensation, CompensationTotals, PipelineHost } from '../compensation.js';
import type { OutputStep } from '../output-stage.js';
import { Bell } from './bell.js';
import type { ThreadData } from './compensation-thread.js';
import { PagePipe } from './page-pipe.js';
import { type Replies, readReply } from './replies.js';
import { RequestWriter } from './requests.js';

/** Far longer than the slowest computer takes to design an inverse. It keeps a dead thread from hanging the run. */
const PATIENCE_SECONDS = 300;

/** With the pipe's size, this bounds the steps that can be waiting. */
const MOST_UNMARKED = 8;

/** A stroke whose chunks have not all come back. */
class Stroke {
  readonly moves: Move[] = [];
  private forgotten = 0;

  constructor(readonly ceiling: Ceiling) {}

  readonly moveAt = (index: number): Move => this.moves[index - this.forgotten];

  forgetBefore(index: number): void {
    this.moves.splice(0, index - this.forgotten);
    this.forgotten = index;
  }
}

export class LaggingCompensation implements Compensation {
  private readonly bell: Bell;
  private readonly requests: PagePipe;
  private readonly replies: PagePipe;
  private readonly request: RequestWriter;
  /** Both oldest first. */
  private readonly strokes: Stroke[] = [];
  private readonly steps: OutputStep[] = [];
  private stepsRun = 0;
  /** The latest steps, which no mark stands for yet. */
  private unmarked = 0;
  /** The stroke that takes moves. */
  private open: Stroke | undefined;
  private duty: ExtruderDuty | undefined;
  /** Known only while nothing has been sent since they were. */
  private totals: CompensationTotals | undefined;

  constructor(
    { profile, bell, requests, replies }: ThreadData,
    private readonly host: PipelineHost,
  ) {
    this.bell = new Bell(bell);
    this.requests = new PagePipe(requests, this.bell.ring, () => this.readUntil(() => this.requests.hasRoom));
    this.replies = new PagePipe(replies, this.bell.ring);
    this.request = new RequestWriter(this.requests, profile);
  }

  get isInStroke(): boolean {
    return this.open !== undefined;
  }

  add(timed: TimedMove): void {
    this.markSteps();
    (this.open ??= this.begin(timed.move)).moves.push(timed.move);
    if (this.duty) this.request.mostAccel(this.duty.mostAccel());
    this.request.add(timed);
  }

  finish(): void {
    if (!this.open) return;
    this.markSteps();
    this.open = undefined;
    if (this.duty) this.request.mostAccel(this.duty.mostAccel());
    this.request.finish();
  }

  inTurn(step: OutputStep): void {
    this.steps.push(step);
    if (++this.unmarked === MOST_UNMARKED) this.markSteps();
  }

  catchUp(): CompensationTotals {
    this.markSteps();
    this.request.totals();
    this.requests.flush();
    this.readUntil(() => this.totals !== undefined);
    return this.totals!;
  }

  /** Lets the worker wait for its next run, and returns true, if it has nothing left of this one. */
  close(): boolean {
    if (!this.totals) return false;
    this.request.close();
    this.requests.flush();
    return true;
  }

  /** Comes before every other request. */
  private markSteps(): void {
    this.totals = undefined;
    if (this.unmarked) this.request.mark(this.unmarked);
    this.unmarked = 0;
  }

  private begin(first: Move): Stroke {
    const { host } = this;
    const stroke = new Stroke(host.ceiling());
    this.strokes.push(stroke);
    this.duty = host.extruderDuty(first);
    const { ceiling } = stroke;
    this.request.begin({ ceiling, smoothSeconds: this.duty?.smoothSeconds, arrival: host.takeArrival() });
    return stroke;
  }

  /** Reads every reply that is there, and waits for more until `isDone`. */
  private readUntil(isDone: () => boolean): void {
    const { replies } = this;
    do {
      if (!this.bell.waitUntil(() => replies.hasPage || isDone(), PATIENCE_SECONDS))
        throw new Error('The compensating thread has stopped answering');
      while (replies.hasPage) replies.readPage(this.read);
    } while (!isDone());
    this.steps.splice(0, this.stepsRun);
    this.stepsRun = 0;
  }

  private readonly read = (values: Float64Array, at: number): number => readReply(this.listener, values, at);

  private readonly listener: Replies = {
    chunk: (points) => this.emit(points),
    mark: (steps) => {
      for (let i = 0; i < steps; i++) this.host.run(this.steps[this.stepsRun++]);
    },
    totals: (totals) => (this.totals = totals),
    fail: (message, isRefusal) => {
      throw isRefusal ? new UnringError(message) : new Error(message);
    },
  };

  private emit(points: MovePoints): void {
    const stroke = this.strokes[0];
    this.host.emit(Object.assign(points, { ceiling: stroke.ceiling, moveAt: stroke.moveAt }));
    if (points.end) this.strokes.shift();
    else stroke.forgetBefore(points.moveIndex[points.last]);
  }
}
