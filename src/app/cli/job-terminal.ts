// What the commands that run a job show in the terminal, and how Ctrl-C reaches them.
import { constants } from 'node:os';
import { ProgressBar } from './terminal.js';

/** A progress bar, with a line for each event that also shows where the bar does not. */
export class JobTerminal extends ProgressBar {
  private paused = false;

  note(message: string): void {
    this.clear();
    console.error(message);
  }

  show({ paused, fraction = 0 }: { paused: boolean; fraction?: number }, label: string): void {
    if (paused !== this.paused) this.note(paused ? 'Paused.' : 'Resumed.');
    this.paused = paused;
    this.update(fraction, label);
  }
}

/** Calls `stop` on the first Ctrl-C or SIGTERM, with the exit code that stands for it. A second one ends the process. */
export function onInterrupt(stop: (exitCode: number) => void): void {
  for (const signal of ['SIGINT', 'SIGTERM'] as const)
    process.once(signal, () => stop(128 + constants.signals[signal]));
}
