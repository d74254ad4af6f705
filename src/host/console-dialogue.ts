// Asks the person at Mainsail or Fluidd, with a dialog and on the console, and hears UNRING_YES and UNRING_NO.
import { StoppedError, UnringError } from '../core/errors.js';
import { MAX_QUOTE_LENGTH } from './printer.js';

/** After this, a yes might come from someone who has not seen what is on the bed. */
const PATIENCE_MS = 600_000;

export class ConsoleDialogue {
  private readonly stopper = new AbortController();
  readonly signal = this.stopper.signal;
  private reply: ((yes: boolean) => void) | undefined;

  /** `prompt` shows a dialog, or with no text closes it. */
  constructor(
    readonly say: (message: string) => void,
    private readonly prompt: (text?: string) => void,
  ) {}

  readonly confirm = async (question: string, about = ''): Promise<boolean> => {
    if (this.signal.aborted) return false;
    if (about) this.say(about);
    this.say(`${question} Answer with UNRING_YES or UNRING_NO.`);
    // The console has the whole text, and the question must not be cut off.
    const fits = about.length + question.length < MAX_QUOTE_LENGTH;
    this.prompt(`${fits ? about : 'See the console.'} ${question}`);
    const timer = setTimeout(
      () => this.stop(new UnringError('Stopped, since nobody answered.')),
      PATIENCE_MS,
    );
    const yes = await new Promise<boolean>((resolve) => (this.reply = resolve));
    clearTimeout(timer);
    this.reply = undefined;
    this.prompt();
    return yes;
  };

  /** With no question open, a no stops the work, and a yes is not kept for later. */
  answer(yes: boolean): void {
    if (this.reply) this.reply(yes);
    else if (!yes) this.stop();
  }

  stop(reason: UnringError = new StoppedError()): void {
    this.stopper.abort(reason);
    this.reply?.(false);
  }
}
