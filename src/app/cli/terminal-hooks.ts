// Connects a workflow to the terminal: notes, progress, questions and Ctrl-C.
import { once } from 'node:events';
import { constants } from 'node:os';
import type { Ask, AskingHooks, Hooks } from '../workflows/hooks.js';
import { ProgressBar, warn } from './terminal.js';
import { createInterface } from 'node:readline';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** A progress bar may still be on the line. */
function onNote(message: string | undefined): void {
  new ProgressBar().clear();
  if (message) console.error(message);
}

const askAtTerminal: Ask = (question, about) => {
  onNote(about);
  return confirm(question);
};

/** For work that Ctrl-C may end at any moment. */
export async function withTerminal<Result>(
  work: (hooks: Hooks) => Promise<Result>,
  { yes }: { yes?: boolean } = {},
): Promise<Result> {
  const bar = new ProgressBar();
  const onActivity = (label: string): void => onNote(`${label}...`);
  const onProgress: Hooks['onProgress'] = (fraction, label) => bar.update(fraction, label);
  const offer = process.stdin.isTTY && !yes ? askAtTerminal : undefined;
  return work({ onActivity, onProgress, onNote, onWarning: warn, offer }).finally(() => bar.clear());
}

/** For work on a printer: the first Ctrl-C lets it put things back, and the second leaves at once. */
export async function withAskingTerminal<Result>(
  { yes }: { yes?: boolean },
  work: (hooks: AskingHooks) => Promise<Result>,
): Promise<Result> {
  const stopper = new AbortController();
  const stopped = once(stopper.signal, 'abort').then(() => false);
  let exitCode = 0;
  const stop = (signal: (typeof SIGNALS)[number]): void => {
    exitCode = 128 + constants.signals[signal];
    if (stopper.signal.aborted) {
      warn('Left without waiting. Restart Klipper to bring back its limits and input shaper.');
      process.exit(exitCode);
    }
    warn('Stopping. Any setting that was changed on the printer is put back.');
    stopper.abort();
  };
  const ask: Ask = async (question, about) => {
    if (!yes) return Promise.race([askAtTerminal(question, about), stopped]);
    onNote(about);
    return true;
  };
  SIGNALS.forEach((signal) => process.on(signal, stop));
  try {
    return await withTerminal(
      (hooks) => work({ ...hooks, signal: stopper.signal, confirm: ask, offer: hooks.offer && ask }),
      { yes },
    );
  } finally {
    SIGNALS.forEach((signal) => process.off(signal, stop));
    if (exitCode) process.exit(exitCode);
  }
}

/** Only "y" or "yes" counts as yes. The terminal keeps its own line editing, so Ctrl-C works as anywhere else. */
export async function confirm(question: string): Promise<boolean> {
  process.stderr.write(`${question} [y/N] `);
  // An input that a capture has used up would never close again.
  if (process.stdin.readableEnded) {
    process.stderr.write('\n');
    return false;
  }
  const input = createInterface({ input: process.stdin, terminal: false });
  const answer = await new Promise<string>((resolve) =>
    input.once('line', resolve).once('close', () => resolve('')),
  );
  input.close();
  return /^y(es)?$/i.test(answer.trim());
}
