// Starts and stops the thread in which strokes are compensated, while this one reads, plans and writes.
import type { Worker } from 'node:worker_threads';
import type { Profile } from '../../profile/schema.js';
import type { Compensation, PipelineHost } from '../compensation.js';
import { Bell } from './bell.js';
import { LaggingCompensation } from './lagging-compensation.js';
import { type PipeMemory, pipeMemory } from './page-pipe.js';
import { keepWorker, startWorker } from './start-worker.js';

/** About 1500 moves may lag. Fewer stall the threads on each other, and 2000 add 20 MB to a long print. */
const [REQUEST_PAGES, REPLY_PAGES] = [12, 16];
/** In numbers. A page of replies must hold the longest chunk. */
const [REQUEST_PAGE_SIZE, REPLY_PAGE_SIZE] = [2048, 16_384];

export interface ThreadData {
  profile: Profile;
  bell: SharedArrayBuffer;
  requests: PipeMemory;
  replies: PipeMemory;
}

export class CompensationThread {
  private compensation: LaggingCompensation | undefined;

  /** Undefined if no thread can be started here. */
  static async start(profile: Profile): Promise<CompensationThread | undefined> {
    const worker = await startWorker();
    if (!worker) return undefined;
    const data = {
      profile,
      bell: new Bell().buffer,
      requests: pipeMemory(REQUEST_PAGES, REQUEST_PAGE_SIZE),
      replies: pipeMemory(REPLY_PAGES, REPLY_PAGE_SIZE),
    };
    worker.postMessage(data);
    return new CompensationThread(worker, data);
  }

  private constructor(
    private readonly worker: Worker,
    private readonly data: ThreadData,
  ) {}

  /** For one `Rewriter`. */
  readonly compensationFor = (host: PipelineHost): Compensation =>
    (this.compensation = new LaggingCompensation(this.data, host));

  /** Call it however the run has ended. */
  stop(): void {
    if (this.compensation?.close()) keepWorker(this.worker);
    else void this.worker.terminate();
  }
}
