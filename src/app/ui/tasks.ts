// Runs the page's tasks one at a time, and keeps their progress, questions and outcome in its state.
import { StoppedError, describeFailure } from '../../core/errors.js';
import type { SetupHooks } from '../workflows/setup/findings.js';
import { HttpError } from './http-error.js';
import type { FindingState, PageState, TaskName, TaskState } from './state.js';

const MAX_WARNINGS = 20;

export class Tasks {
  private running: { task: TaskState; stopper: AbortController; ended: Promise<void> } | undefined;
  private reply: ((yes: boolean) => void) | undefined;
  private lastId = 0;

  constructor(
    private readonly state: Pick<PageState, 'task'>,
    private readonly onChange: () => void,
  ) {}

  requireFree(): void {
    if (this.running) throw new HttpError(409, 'Unring is busy. Wait for it, or press Stop.');
  }

  start(name: TaskName, work: (hooks: SetupHooks) => Promise<void>): void {
    this.requireFree();
    const task: TaskState = (this.state.task = {
      id: ++this.lastId,
      name,
      status: 'running',
      findings: [],
      warnings: [],
    });
    const stopper = new AbortController();
    const ended = work(this.hooksFor(task, stopper.signal))
      .then(
        (): Partial<TaskState> => ({ status: 'done' }),
        (error: unknown): Partial<TaskState> =>
          // A failure to put something back must not hide behind the wish to stop.
          error instanceof StoppedError
            ? { status: 'stopped' }
            : { status: 'failed', error: describeFailure(error) },
      )
      .then((outcome) => {
        this.running = undefined;
        this.update(task, { ...outcome, step: undefined, progress: undefined, question: undefined });
      });
    this.running = { task, stopper, ended };
    this.onChange();
  }

  found(finding: FindingState): void {
    this.running?.task.findings.push(finding);
    this.onChange();
  }

  answer(id: number, yes: boolean): void {
    const task = this.running?.task;
    if (task?.question?.id !== id) throw new HttpError(409, 'That question has been answered.');
    this.update(task, { question: undefined, note: undefined });
    this.reply?.(yes);
  }

  /** Resolves when the task has put back what it changed. */
  async stop(): Promise<void> {
    if (!this.running) return;
    const { task, stopper, ended } = this.running;
    this.update(task, { status: 'stopping', question: undefined });
    stopper.abort(new StoppedError());
    this.reply?.(false);
    await ended;
  }

  private update(task: TaskState, changes: Partial<TaskState>): void {
    Object.assign(task, changes);
    this.onChange();
  }

  private hooksFor(task: TaskState, signal: AbortSignal): SetupHooks {
    const confirm = (text: string, about?: string): Promise<boolean> =>
      new Promise((resolve) => {
        if (signal.aborted) return resolve(false);
        this.reply = resolve;
        this.update(task, { question: { id: ++this.lastId, text, about }, progress: undefined });
      });
    return {
      signal,
      confirm,
      offer: confirm,
      onStep: (step) => this.update(task, { step, note: undefined, progress: undefined }),
      onProgress: (fraction, label) => this.update(task, { progress: { fraction, label } }),
      onActivity: (label) => this.update(task, { progress: { fraction: 0, label } }),
      onNote: (note) => this.update(task, { note }),
      onWarning: (warning) =>
        this.update(task, { warnings: [...new Set([...task.warnings, warning])].slice(0, MAX_WARNINGS) }),
    };
  }
}
