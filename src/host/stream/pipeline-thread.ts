// Runs the pipeline in a thread of its own. A third of a second's silence stops the head, and on a
// small computer one chunk of input can take longer than that to compensate.
import { on } from 'node:events';
import type { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { Worker } from 'node:worker_threads';
import { UnringError } from '../../core/errors.js';
import type { OutputBlock, ProcessOptions } from '../../core/contract.js';
import type { StreamBlock } from './supply.js';

export type WorkerOptions = Omit<ProcessOptions, 'onProgress' | 'onWarning'>;

/** The worker goes on only while it has credit, and gets one for each block that is taken. */
export type WorkerMessage =
  | { kind: 'block'; block: OutputBlock; inputBytes: number }
  | { kind: 'warning' | 'failure'; message: string }
  | { kind: 'end' };

export class PipelineThread {
  private readonly worker: Worker;
  private readonly messages: AsyncIterable<WorkerMessage[]>;
  private readonly stopped = new AbortController();

  constructor(input: AsyncIterable<Uint8Array>, options: WorkerOptions) {
    const { signal } = this.stopped;
    this.worker = new Worker(new URL('./pipeline-worker.js', import.meta.url), {
      workerData: options,
      stdin: true,
    });
    this.messages = on(this.worker, 'message', { signal });
    // A failed read must not look like the end of the file.
    pipeline(input, this.worker.stdin as Writable, { signal }).catch((error) => this.stopped.abort(error));
  }

  async *blocks(
    inputSize: number | undefined,
    onWarning?: (message: string) => void,
  ): AsyncGenerator<StreamBlock> {
    try {
      for await (const [message] of this.messages) {
        if (message.kind === 'end') return;
        if (message.kind === 'block') {
          this.worker.postMessage('credit');
          yield { ...message.block, fraction: inputSize && Math.min(message.inputBytes / inputSize, 1) };
        } else if (message.kind === 'warning') onWarning?.(message.message);
        else throw new UnringError(message.message);
      }
    } catch (error) {
      throw this.stopped.signal.reason ?? error;
    }
  }

  async stop(): Promise<void> {
    this.stopped.abort();
    await this.worker.terminate();
  }
}
