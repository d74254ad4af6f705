// The worker's side of pipeline-thread.ts.
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { UnringError } from '../../core/errors.js';
import { processStream } from '../../files/process-into.js';
import { assess } from '../../advice/study/assess.js';
import { estimateGain } from '../../advice/study/compare.js';
import { lossWarning } from '../../advice/verdict-words.js';
import { judge } from '../../advice/verdict.js';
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

async function run(): Promise<void> {
  try {
    const options = workerData as WorkerOptions;
    const onWarning = (message: string): void => post({ kind: 'warning', message });
    const { profile } = options;
    // None of the print is known yet.
    const earlyWarning = lossWarning(judge(profile, estimateGain(profile, options)), 'a test path');
    if (earlyWarning) onWarning(earlyWarning);
    const blocks = processStream(slices(), {
      ...options,
      onProgress: (bytes) => (inputBytes = bytes),
      onWarning,
    });
    let next = await blocks.next();
    for (; !next.done; next = await blocks.next()) {
      post({ kind: 'block', block: next.value, inputBytes });
      if (--credit <= 0) await new Promise<void>((resolve) => (wake = resolve));
    }
    const lateWarning = !earlyWarning && lossWarning(assess(profile, next.value));
    if (lateWarning) onWarning(lateWarning);
    post({ kind: 'end' });
  } catch (error) {
    if (!(error instanceof UnringError)) throw error;
    post({ kind: 'failure', message: error.message });
  }
}

void run();
