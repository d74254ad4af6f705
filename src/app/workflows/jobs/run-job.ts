// Runs a job in a thread of its own, so that seconds of arithmetic never hold up progress or a wish to stop.
import { Worker } from 'node:worker_threads';
import { StoppedError, UnringError } from '../../../core/errors.js';
import type { PreparingHooks } from '../prepare-print.js';
import type { SetupHooks } from '../setup/findings.js';
import type { JobName, JobRequest, JobResult } from './jobs.js';

export type JobHooks = SetupHooks & PreparingHooks;

export type Report = Exclude<keyof JobHooks, 'signal' | 'confirm' | 'offer'>;

export type FromJob =
  | { kind: 'report'; hook: Report; args: unknown[] }
  | { kind: 'question'; question: string; about?: string }
  | { kind: 'stopped' }
  | { kind: 'result'; result: unknown }
  | { kind: 'failure'; message: string };

export type ToJob = { kind: 'answer'; yes: boolean } | { kind: 'stop' };

/** These change nothing but their own output, so they are cut off. The others are asked to stop, and tidy up. */
const DISPOSABLE: readonly JobName[] = ['prepareFile'];

export async function runJob<Name extends JobName>(
  name: Name,
  request: JobRequest<Name>,
  hooks: Partial<JobHooks>,
): Promise<JobResult<Name>> {
  const { signal, confirm = async () => false } = hooks;
  signal?.throwIfAborted();
  const worker = new Worker(new URL('./job-worker.js', import.meta.url), {
    workerData: { name, request, takesOffers: !!hooks.offer },
  });
  const send = (message: ToJob): void => worker.postMessage(message);
  const stop = (): void => void (DISPOSABLE.includes(name) ? worker.terminate() : send({ kind: 'stop' }));
  signal?.addEventListener('abort', stop);
  try {
    return await new Promise((resolve, reject) => {
      worker
        .on('error', reject)
        .on('exit', () => reject(signal?.reason ?? new Error('The job ended early.')));
      worker.on('message', (message: FromJob) => {
        if (message.kind === 'result') resolve(message.result as JobResult<Name>);
        else if (message.kind === 'stopped') reject(new StoppedError());
        else if (message.kind === 'failure') reject(new UnringError(message.message));
        else if (message.kind === 'question')
          confirm(message.question, message.about).then((yes) => send({ kind: 'answer', yes }), reject);
        else (hooks[message.hook] as ((...args: unknown[]) => void) | undefined)?.(...message.args);
      });
    });
  } finally {
    signal?.removeEventListener('abort', stop);
    await worker.terminate();
  }
}
