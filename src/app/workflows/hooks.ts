// How a workflow reaches the person who started it, at a terminal or on the web page.
import { DeclinedError } from '../../core/errors.js';

/** Asks a yes-or-no question. `about` is what the person must read before answering. */
export type Ask = (question: string, about?: string) => Promise<boolean>;

export interface Hooks {
  /** Ends the work with the signal's reason. What was changed on a printer is still put back. */
  signal?: AbortSignal;
  /** A stretch of work begins, which is worth a line in a log. */
  onActivity?: (label: string) => void;
  /** `fraction` goes from 0 to 1 within the step that `label` names. */
  onProgress?: (fraction: number, label: string) => void;
  /** Tells what has just happened. */
  onNote?: (message: string) => void;
  onWarning?: (message: string) => void;
  /** Asks a question to which "no" is a fine answer. It is given only where a person is there to choose. */
  offer?: Ask;
}

/** For work that moves or changes a printer. */
export interface AskingHooks extends Hooks {
  confirm: Ask;
}

/** Throws a DeclinedError unless the answer is yes. */
export async function requireYes(
  { confirm, signal }: AskingHooks,
  question: string,
  about?: string,
): Promise<void> {
  const isAgreed = await confirm(question, about);
  signal?.throwIfAborted();
  if (!isAgreed) throw new DeclinedError();
}
