// The thread's side of run-job.ts.
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { StoppedError, UnringError } from '../../../core/errors.js';
import type { Ask } from '../hooks.js';
import { JOBS, type JobName } from './jobs.js';
import type { FromJob, JobHooks, Report, ToJob } from './run-job.js';

const { name, request, takesOffers } = workerData as { name: JobName; request: never; takesOffers: boolean };
const port = parentPort as MessagePort;
const send = (message: FromJob): void => port.postMessage(message);
const stopper = new AbortController();
let answer: ((yes: boolean) => void) | undefined;

port.on('message', (message: ToJob) => {
  if (message.kind === 'stop') stopper.abort(new StoppedError());
  answer?.(message.kind === 'answer' && message.yes);
});

const forward =
  (hook: Report) =>
  (...args: unknown[]): void =>
    send({ kind: 'report', hook, args });

const confirm: Ask = (question, about) =>
  new Promise((resolve) => {
    if (stopper.signal.aborted) return resolve(false);
    answer = resolve;
    send({ kind: 'question', question, about });
  });

const hooks: JobHooks = {
  signal: stopper.signal,
  confirm,
  offer: takesOffers ? confirm : undefined,
  onActivity: forward('onActivity'),
  onProgress: forward('onProgress'),
  onNote: forward('onNote'),
  onWarning: forward('onWarning'),
  onStep: forward('onStep'),
  onFigures: forward('onFigures'),
  onFinding: forward('onFinding'),
};

async function run(): Promise<void> {
  try {
    send({ kind: 'result', result: await JOBS[name](request, hooks) });
  } catch (error) {
    if (error instanceof StoppedError || (error as Error).name === 'AbortError') send({ kind: 'stopped' });
    else if (error instanceof UnringError) send({ kind: 'failure', message: error.message });
    else throw error;
  }
}

void run();
