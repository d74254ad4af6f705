// How a workflow reaches the person who started it, at a terminal or on the web page.
import { UnringError } from '../../core/errors.js';

export interface Hooks {
  /** Ends the work with the signal's reason. What was changed on a printer is still put back. */
  signal?: AbortSignal;
  /** `fraction` goes from 0 to 1 within the step that `label` names. */
  onProgress?: (fraction: number, label: string) => void;
  /** Tells what is about to happen, or what just did. */
  onNote?: (message: string) => void;
  onWarning?: (message: string) => void;
  /** Asks a question to which "no" is a fine answer. It is given only where a person is there to choose. */
  offer?: (question: string) => Promise<boolean>;
}

/** For work that moves or changes a printer. */
export interface AskingHooks extends Hooks {
  /** Asks a yes-or-no question, about the note before it if there is one. */
  confirm: (question: string) => Promise<boolean>;
}

/** Throws unless the answer is yes. */
export async function requireYes({ confirm, signal }: AskingHooks, question: string): Promise<void> {
  const isAgreed = await confirm(question);
  signal?.throwIfAborted();
  if (!isAgreed) throw new UnringError('Stopped, as you asked.');
}
