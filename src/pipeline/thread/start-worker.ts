// Starts the compensating thread's script. It imports next to nothing, so that a command can call it while loading.
import { once } from 'node:events';
import { statSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { Worker } from 'node:worker_threads';

/** A thread must warm up too. On two cores it breaks even at this size, and gains from there. */
const LEAST_THREADED_BYTES = 1 << 20;
/** Long enough for the next file of a batch to begin. */
const KEPT_MS = 1000;

let spare: Promise<Worker | undefined> | undefined;
let isLastRun = false;

export function isWorthAThread(inputPath: string): boolean {
  try {
    return statSync(inputPath).size >= LEAST_THREADED_BYTES && availableParallelism() > 1;
  } catch {
    return false;
  }
}

async function launch(): Promise<Worker | undefined> {
  try {
    const worker = new Worker(new URL('./compensation-worker.js', import.meta.url), { execArgv: [] });
    await once(worker, 'message');
    // One that is never used, or is dropped half-way, must not keep the process alive.
    worker.unref();
    return worker;
  } catch {
    return undefined;
  }
}

/** If any of these may be an input, the next `startWorker` finds its script loaded, which takes a tenth of a second. */
export function startWorkerEarly(words: readonly string[]): void {
  if (words.some(isWorthAThread)) spare ??= launch();
}

/** The worker waits for its `ThreadData`. Undefined if no thread can be started here. */
export function startWorker(): Promise<Worker | undefined> {
  const worker = spare ?? launch();
  spare = undefined;
  return worker;
}

/** No file follows the next, so its worker can end while the summary is made, and not hold up the exit. */
export function expectLastRun(): void {
  isLastRun = true;
}

/** Takes back a worker that is waiting again, so that the next file finds it warm. */
export function keepWorker(worker: Worker): void {
  if (spare || isLastRun) return void worker.terminate();
  const kept = (spare = Promise.resolve(worker));
  setTimeout(() => {
    if (spare !== kept) return;
    spare = undefined;
    void worker.terminate();
  }, KEPT_MS).unref();
}
