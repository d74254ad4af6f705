// The worker's side of pipeline-thread.ts.
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { UnringError } from '../../errors.js';
import { processStream } from '../../pipeline/process-stream.js';
import type { WorkerMessage, WorkerOptions } from './pipeline-thread.js';

/** Small, so that the first moves come out soon and progress is smooth. */
const SLICE_BYTES = 1024;

const port = parentPort as MessagePort;
const post = (message: WorkerMessage): void => port.postMessage(message);
let inputBytes = 0;
let credit = 64;
let wake = (): void => {};

port.on('message', () => {
  credit++;
  wake();
});

async function* slices(): AsyncGenerator<Uint8Array> {
  for await (const chunk of process.stdin as AsyncIterable<Buffer>)
    for (let start = 0; start < chunk.length; start += SLICE_BYTES)
      yield chunk.subarray(start, start + SLICE_BYTES);
}

try {
  const blocks = processStream(slices(), {
    ...(workerData as WorkerOptions),
    onProgress: (bytes) => (inputBytes = bytes),
    onWarning: (message) => post({ kind: 'warning', message }),
  });
  for await (const block of blocks) {
    post({ kind: 'block', block, inputBytes });
    if (--credit <= 0) await new Promise<void>((resolve) => (wake = resolve));
  }
  post({ kind: 'end' });
} catch (error) {
  if (!(error instanceof UnringError)) throw error;
  post({ kind: 'failure', message: error.message });
}
