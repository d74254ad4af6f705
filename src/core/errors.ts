// The errors that are shown to the user as one line, with no stack trace.

/** Something the user can put right. The message names the cause and the remedy. */
export class UnringError extends Error {
  override name = 'UnringError';
}

/** The command line itself is wrong. */
export class UsageError extends UnringError {
  override name = 'UsageError';
}

/** The owner stopped the work, and all that it changed is put back. */
export class StoppedError extends UnringError {
  override name = 'StoppedError';

  constructor() {
    super('Stopped, as you asked.');
  }
}

/** The owner answered no to a question that needed a yes. */
export class DeclinedError extends StoppedError {}

export const describeFailure = (error: unknown): string =>
  error instanceof UnringError ? error.message : `Internal error: ${error}`;
